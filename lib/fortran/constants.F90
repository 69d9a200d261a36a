! The enumerators and macros of the C headers. The build passes in the version.
module paratime_impl_constants
    use, intrinsic :: iso_fortran_env, only: int64
    implicit none
    private :: int64

    integer, parameter :: PARATIME_VERSION_MAJOR = PT_MAJOR
    integer, parameter :: PARATIME_VERSION_MINOR = PT_MINOR
    integer, parameter :: PARATIME_VERSION_PATCH = PT_PATCH
    ! Fortran ignores case, so the C names of these two belong to the functions.
    character(*), parameter :: PARATIME_MODULE_VERSION_STRING = PT_VERSION
    integer, parameter :: PARATIME_MODULE_VERSION_NUMBER = &
        PARATIME_VERSION_MAJOR * 10000 + PARATIME_VERSION_MINOR * 100 + PARATIME_VERSION_PATCH

    ! The kind of the integers and logicals that functions return: the default of the module's build.
    integer, parameter :: PARATIME_INTEGER_KIND = kind(0)

    integer, parameter :: PARATIME_AUTO = -1
    integer, parameter :: PARATIME_NO_CONTRACTION = -1
    integer, parameter :: PARATIME_MAX_DENSE_ORDER = 8192
    integer(int64), parameter :: PARATIME_MAX_STEPS = 1000000000000_int64

    enum, bind(C) ! paratime_status
        enumerator :: PARATIME_OK = 0
        enumerator :: PARATIME_ERR_ARGUMENT = 1
        enumerator :: PARATIME_ERR_MEMORY = 2
        enumerator :: PARATIME_ERR_SYSTEM = 3
        enumerator :: PARATIME_ERR_CALLBACK = 4
        enumerator :: PARATIME_ERR_NONFINITE = 5
        enumerator :: PARATIME_ERR_STEP = 6
        enumerator :: PARATIME_ERR_BUDGET = 7
        enumerator :: PARATIME_ERR_CANCELLED = 8
    end enum

    enum, bind(C) ! paratime_layout
        enumerator :: PARATIME_ROW_MAJOR = 0
        enumerator :: PARATIME_COLUMN_MAJOR = 1
    end enum

    enum, bind(C) ! paratime_correction
        enumerator :: PARATIME_CORRECTION_PLAIN = 0
        enumerator :: PARATIME_CORRECTION_SECANT = 1
        enumerator :: PARATIME_CORRECTION_TANGENT = 2
    end enum

    enum, bind(C) ! paratime_stop
        enumerator :: PARATIME_STOP_FAILED = 0
        enumerator :: PARATIME_STOP_CRITERION = 1
        enumerator :: PARATIME_STOP_EXACT = 2
        enumerator :: PARATIME_STOP_BUDGET = 3
        enumerator :: PARATIME_STOP_CANCELLED = 4
    end enum

    enum, bind(C) ! paratime_counter
        enumerator :: PARATIME_COUNT_RHS = 0
        enumerator :: PARATIME_COUNT_BATCH_RHS = 1
        enumerator :: PARATIME_COUNT_JACOBIAN = 2
        enumerator :: PARATIME_COUNT_ADVANCE = 3
        enumerator :: PARATIME_COUNT_FACTORISATION = 4
        enumerator :: PARATIME_COUNT_LINEAR_ITERATION = 5
    end enum

    enum, bind(C) ! paratime_relaxation
        enumerator :: PARATIME_RELAX_F = 0
        enumerator :: PARATIME_RELAX_FCF = 1
    end enum

    enum, bind(C) ! paratime_cycle
        enumerator :: PARATIME_CYCLE_V = 0
        enumerator :: PARATIME_CYCLE_F = 1
    end enum

    enum, bind(C) ! paratime_regime
        enumerator :: PARATIME_REGIME_STABLE = 0
        enumerator :: PARATIME_REGIME_CRITICAL = 1
        enumerator :: PARATIME_REGIME_UNSTABLE = 2
    end enum

    enum, bind(C) ! paratime_quantity
        enumerator :: PARATIME_REPORT_MU = 0
        enumerator :: PARATIME_REPORT_NU = 1
        enumerator :: PARATIME_REPORT_MU_DT = 2
        enumerator :: PARATIME_REPORT_FINE_NORM = 3
        enumerator :: PARATIME_REPORT_COARSE_NORM = 4
        enumerator :: PARATIME_REPORT_MISMATCH = 5
        enumerator :: PARATIME_REPORT_MISMATCH_TERM = 6
        enumerator :: PARATIME_REPORT_BETA = 7
        enumerator :: PARATIME_REPORT_LOG_BETA = 8
        enumerator :: PARATIME_REPORT_WEIGHT = 9
        enumerator :: PARATIME_REPORT_WEIGHTED_BETA = 10
        enumerator :: PARATIME_REPORT_TOLERANCE = 11
        enumerator :: PARATIME_REPORT_INITIAL_ERROR = 12
        enumerator :: PARATIME_REPORT_OUTER_RADIUS = 13
        enumerator :: PARATIME_REPORT_MODEL_SPEEDUP = 14
        enumerator :: PARATIME_REPORT_CONTRACTION = 15
    end enum
end module
