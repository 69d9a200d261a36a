! Counts, strings and arrays, between their Fortran and C forms.
module paratime_impl_values
    use, intrinsic :: iso_c_binding
    implicit none
    private
    public :: to_size, from_size, to_string, string_length, copy_string, copy_array

    real(c_double), parameter :: nan = transfer(int(z'7FF8000000000000', c_int64_t), 1.0_c_double)

contains

    ! -1 becomes the largest size_t, as PARATIME_AUTO should.
    pure integer(c_size_t) function to_size(n)
        integer, intent(in) :: n
        to_size = int(n, c_size_t)
    end function

    ! The way back, where a count that does not fit stays at the largest that does.
    pure integer function from_size(n)
        integer(c_size_t), intent(in) :: n
        from_size = huge(0)
        if (n >= -1 .and. n < huge(0)) from_size = int(n)
    end function

    ! No function here or in the API has a result of deferred length. gfortran keeps that length in
    ! a static variable of the caller, which threads would share.
    pure function to_string(text) result(string)
        character(*), intent(in) :: text
        character(len_trim(text) + 1, c_char) :: string
        string = text
        string(len(string):) = c_null_char
    end function

    ! 0 for NULL.
    pure integer function string_length(string)
        type(c_ptr), intent(in) :: string
        interface
            pure integer(c_size_t) function strlen(string) bind(C)
                import
                type(c_ptr), value :: string
            end function
        end interface
        string_length = 0
        if (c_associated(string)) string_length = from_size(strlen(string))
    end function

    pure subroutine copy_string(string, text)
        type(c_ptr), intent(in) :: string
        character(*), intent(out) :: text
        interface
            pure subroutine pt_fortran_read_letters(from, count, to) bind(C)
                import
                type(c_ptr), value :: from
                integer(c_size_t), value :: count
                character(kind=c_char), intent(inout) :: to(*)
            end subroutine
        end interface
        integer :: count
        text = ''
        count = min(len(text), string_length(string))
        if (count > 0) call pt_fortran_read_letters(string, to_size(count), text)
    end subroutine

    ! All NaN for NULL.
    pure subroutine copy_array(address, count, array)
        type(c_ptr), intent(in) :: address
        integer, intent(in) :: count
        real(c_double), intent(out) :: array(count)
        interface
            pure subroutine pt_fortran_read_reals(from, count, to) bind(C)
                import
                type(c_ptr), value :: from
                integer(c_size_t), value :: count
                real(c_double), intent(out) :: to(*)
            end subroutine
        end interface
        if (c_associated(address)) then
            call pt_fortran_read_reals(address, to_size(count), array)
        else
            array = nan
        end if
    end subroutine
end module
