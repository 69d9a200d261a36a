! Refuses what C cannot see: a count that is negative or too large, and an array of the wrong size.
module paratime_impl_checks
    use, intrinsic :: iso_c_binding
    use paratime_impl_constants
    use paratime_impl_kinds
    use paratime_impl_values
    implicit none
    private
    public :: fail, check_count, check_fits, check_size, check_square

    integer, parameter :: longest = 200

    interface check_fits
        module procedure check_one_fits, check_all_fit
    end interface

contains

    ! Sets this thread's message, and returns `status`.
    integer function fail(status, caller, cause)
        integer(c_int), intent(in) :: status
        character(*), intent(in) :: caller, cause
        interface
            integer(c_int) function paratime_private_fail(status, message) bind(C)
                import
                integer(c_int), value :: status
                character(kind=c_char), intent(in) :: message(*)
            end function
        end interface
        fail = paratime_private_fail(status, to_string(caller // ': ' // cause))
    end function

    integer function check_count(caller, name, count) result(status)
        character(*), intent(in) :: caller, name
        integer, intent(in) :: count
        character(longest) :: cause
        status = PARATIME_OK
        if (count >= 0) return
        write (cause, '(*(g0))') name, ' is ', count, '; it must not be negative'
        status = fail(PARATIME_ERR_ARGUMENT, caller, cause)
    end function

    ! Whether an integer of the other kind keeps its value in the module's own.
    integer function check_one_fits(caller, name, n) result(status)
        character(*), intent(in) :: caller, name
        integer(other_kind), intent(in) :: n
        character(longest) :: cause
        status = PARATIME_OK
        if (to_own(n) == n) return
        write (cause, '(*(g0))') name, ' is ', n, '; from Fortran it must lie within +/-', huge(0)
        status = fail(PARATIME_ERR_ARGUMENT, caller, cause)
    end function

    integer function check_all_fit(caller, name, array) result(status)
        character(*), intent(in) :: caller, name
        integer(other_kind), intent(in) :: array(:)
        integer :: i
        status = PARATIME_OK
        do i = 1, size(array)
            if (to_own(array(i)) == array(i)) cycle
            status = check_one_fits(caller, 'an element of ' // name, array(i))
            return
        end do
    end function

    ! `wanted` is 0 for a null handle or an empty array, which C goes on to refuse by name.
    integer function check_size(caller, name, array, wanted) result(status)
        character(*), intent(in) :: caller, name
        real(c_double), intent(in) :: array(:)
        integer, intent(in) :: wanted
        character(longest) :: cause
        status = PARATIME_OK
        if (wanted == 0 .or. size(array, kind=c_size_t) == wanted) return
        write (cause, '(*(g0))') name, ' has ', size(array, kind=c_size_t), &
            ' elements; it must have ', wanted
        status = fail(PARATIME_ERR_ARGUMENT, caller, cause)
    end function

    ! The same for the first two `extents` of an array.
    integer function check_square(caller, name, extents, wanted) result(status)
        character(*), intent(in) :: caller, name
        integer, intent(in) :: extents(:), wanted
        character(longest) :: cause
        status = PARATIME_OK
        if (wanted == 0 .or. all(extents(1:2) == wanted)) return
        write (cause, '(*(g0))') name, ' is ', extents(1), ' by ', extents(2), '; it must be ', &
            wanted, ' by ', wanted
        status = fail(PARATIME_ERR_ARGUMENT, caller, cause)
    end function
end module
