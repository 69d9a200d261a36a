! Assertions. A failure is printed with the name of its test, and the program goes on.
module testing
    use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit, int32, int64
    use paratime
    implicit none

    character(100), private :: current = ''
    integer, private :: failures = 0, assertions = 0

    ! The suites are built with both kinds of default integer and logical.
    interface expect
        module procedure expect_32, expect_64
    end interface

    interface near
        module procedure near_scalar, near_vector, near_matrix
    end interface

contains

    subroutine test(name)
        character(*), intent(in) :: name
        current = name
        assertions = 0
    end subroutine

    subroutine expect_64(holds, detail)
        logical(int64), intent(in) :: holds
        character(*), intent(in), optional :: detail
        call expect_32(logical(holds, int32), detail)
    end subroutine

    subroutine expect_32(holds, detail)
        logical(int32), intent(in) :: holds
        character(*), intent(in), optional :: detail
        assertions = assertions + 1
        if (holds) return
        failures = failures + 1
        write (error_unit, '(*(g0))') trim(current), ': assertion ', assertions, ' failed'
        if (present(detail)) write (error_unit, '(4x, a)') trim(detail)
    end subroutine

    integer function value_of(status)
        class(*), intent(in) :: status
        select type (status)
        type is (integer(int32))
            value_of = status
        type is (integer(int64))
            value_of = int(status)
        class default
            error stop 'a status must be an integer'
        end select
    end function

    subroutine ok(status)
        class(*), intent(in) :: status
        call expect(value_of(status) == PARATIME_OK, paratime_error_message())
    end subroutine

    ! The status is `wanted`, by default PARATIME_ERR_ARGUMENT, and the message holds `words`.
    subroutine refused(status, words, wanted)
        class(*), intent(in) :: status
        character(*), intent(in) :: words
        integer(kind(PARATIME_OK)), intent(in), optional :: wanted
        integer :: expected
        expected = PARATIME_ERR_ARGUMENT
        if (present(wanted)) expected = wanted
        call expect(value_of(status) == expected .and. index(paratime_error_message(), words) > 0, &
            paratime_status_string(value_of(status)) // ': ' // paratime_error_message())
    end subroutine

    ! `tolerance` is relative, and 1e-13 by default.
    subroutine near_vector(actual, expected, tolerance)
        real(dp), intent(in) :: actual(:), expected(:)
        real(dp), intent(in), optional :: tolerance
        character(2000) :: detail
        real(dp) :: allowed
        logical :: holds
        allowed = 1e-13_dp
        if (present(tolerance)) allowed = tolerance
        holds = size(actual) == size(expected)
        if (holds) holds = all(abs(actual - expected) <= allowed * abs(expected))
        write (detail, *) actual, ' should be ', expected
        call expect(holds, detail)
    end subroutine

    subroutine near_scalar(actual, expected, tolerance)
        real(dp), intent(in) :: actual, expected
        real(dp), intent(in), optional :: tolerance
        call near_vector([actual], [expected], tolerance)
    end subroutine

    subroutine near_matrix(actual, expected, tolerance)
        real(dp), intent(in) :: actual(:, :), expected(:, :)
        real(dp), intent(in), optional :: tolerance
        call near_vector(pack(actual, .true.), pack(expected, .true.), tolerance)
    end subroutine

    elemental logical function is_nan(x)
        real(dp), intent(in) :: x
        is_nan = .not. (x <= 0 .or. x > 0)
    end function

    subroutine finish()
        if (failures > 0) error stop 'assertions failed'
    end subroutine
end module
