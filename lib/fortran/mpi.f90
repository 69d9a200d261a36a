!> mpi.h, and with it all of the module paratime. A communicator is an integer handle: with the
!> module mpi_f08, pass `comm%mpi_val`.
module paratime_mpi
    use, intrinsic :: iso_c_binding, only: c_int, c_ptr
    use paratime
    use paratime_impl_handles, only: raw
    use paratime_impl_kinds, only: other_kind, to_int, to_own
    implicit none
    private :: c_int, c_ptr, raw, other_kind, to_int, to_own
    private :: set_other, set_other_space, set_other_time, set_other_both

    interface paratime_solver_set_communicator
        module procedure paratime_solver_set_communicator_f, set_other
    end interface

    interface paratime_solver_set_communicator_f
        module procedure paratime_solver_set_communicator_f, set_other
    end interface

    interface paratime_solver_set_space_time_communicators
        module procedure paratime_solver_set_space_time_communicators_f
        module procedure set_other_space, set_other_time, set_other_both
    end interface

    interface paratime_solver_set_space_time_communicators_f
        module procedure paratime_solver_set_space_time_communicators_f
        module procedure set_other_space, set_other_time, set_other_both
    end interface

contains

    integer function paratime_solver_set_communicator_f(solver, comm) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: comm
        interface
            integer(c_int) function c_call(solver, comm) &
                bind(C, name='paratime_solver_set_communicator_f')
                import
                type(c_ptr), value :: solver
                integer(c_int), value :: comm
            end function
        end interface
        status = c_call(raw(solver), to_int(comm))
    end function

    integer function paratime_solver_set_space_time_communicators_f(solver, space, time) &
        result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: space, time
        interface
            integer(c_int) function c_call(solver, space, time) &
                bind(C, name='paratime_solver_set_space_time_communicators_f')
                import
                type(c_ptr), value :: solver
                integer(c_int), value :: space, time
            end function
        end interface
        status = c_call(raw(solver), to_int(space), to_int(time))
    end function

    ! The same for handles of the other kind of integer: see kinds.f90.

    integer function set_other(solver, comm) result(status)
        type(paratime_solver), intent(in) :: solver
        integer(other_kind), intent(in) :: comm
        status = paratime_solver_set_communicator_f(solver, to_own(comm))
    end function

    integer function set_other_space(solver, space, time) result(status)
        type(paratime_solver), intent(in) :: solver
        integer(other_kind), intent(in) :: space
        integer, intent(in) :: time
        status = paratime_solver_set_space_time_communicators_f(solver, to_own(space), time)
    end function

    integer function set_other_time(solver, space, time) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: space
        integer(other_kind), intent(in) :: time
        status = paratime_solver_set_space_time_communicators_f(solver, space, to_own(time))
    end function

    integer function set_other_both(solver, space, time) result(status)
        type(paratime_solver), intent(in) :: solver
        integer(other_kind), intent(in) :: space, time
        status = set_other_time(solver, to_own(space), time)
    end function
end module
