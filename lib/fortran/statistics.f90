!> statistics.h.
module paratime_impl_statistics
    use paratime_impl_base
    implicit none
    private
    public :: paratime_wasserstein, paratime_mean_wasserstein

contains

    integer function paratime_wasserstein(a, b, distance) result(status)
        real(c_double), intent(in) :: a(:), b(:)
        real(c_double), intent(out) :: distance
        interface
            integer(c_int) function c_call(a, na, b, nb, distance) &
                bind(C, name='paratime_wasserstein')
                import
                real(c_double), intent(in) :: a(*), b(*)
                integer(c_size_t), value :: na, nb
                real(c_double), intent(out) :: distance
            end function
        end interface
        status = c_call(a, size(a, kind=c_size_t), b, size(b, kind=c_size_t), distance)
    end function

    !> Each column of `a` and of `b` is a state.
    integer function paratime_mean_wasserstein(a, b, distance) result(status)
        real(c_double), intent(in) :: a(:, :), b(:, :)
        real(c_double), intent(out) :: distance
        interface
            integer(c_int) function c_call(a, na, b, nb, dim, distance) &
                bind(C, name='paratime_mean_wasserstein')
                import
                real(c_double), intent(in) :: a(*), b(*)
                integer(c_size_t), value :: na, nb, dim
                real(c_double), intent(out) :: distance
            end function
        end interface
        status = PARATIME_OK
        if (size(b, 2) > 0) then
            status = check_size('paratime_mean_wasserstein', 'a state of b', b(:, 1), size(a, 1))
        end if
        if (status /= PARATIME_OK) return
        status = c_call(a, size(a, 2, c_size_t), b, size(b, 2, c_size_t), size(a, 1, c_size_t), &
            distance)
    end function
end module
