!> estimate.h. The pool is optional, and so comes last.
module paratime_impl_estimate
    use paratime_impl_base
    implicit none
    private
    public :: paratime_chunk_derivative, paratime_chunk_norms, paratime_jacobian_bounds, &
        paratime_finite_time_exponents, paratime_lyapunov_spectrum, paratime_lyapunov_exponent

contains

    !> `matrix(i, j)` is the derivative of component i at `t1` by component j at `t0`.
    recursive integer function paratime_chunk_derivative(propagator, t0, t1, u, matrix) &
        result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in) :: t0, t1, u(:)
        real(c_double), intent(inout) :: matrix(:, :)
        interface
            integer(c_int) function c_call(propagator, t0, t1, u, matrix) &
                bind(C, name='paratime_chunk_derivative')
                import
                type(c_ptr), value :: propagator
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u(*)
                real(c_double), intent(inout) :: matrix(*)
            end function
        end interface
        character(*), parameter :: caller = 'paratime_chunk_derivative'
        status = check_size(caller, 'u', u, dim_of(propagator))
        if (status /= PARATIME_OK) return
        status = check_square(caller, 'matrix', shape(matrix), dim_of(propagator))
        if (status == PARATIME_OK) status = c_call(raw(propagator), t0, t1, u, matrix)
        if (status == PARATIME_OK) call transpose_in_place(matrix)
    end function

    ! The intrinsic would take a second matrix, and stop the program if there were no room for it.
    subroutine transpose_in_place(matrix)
        real(c_double), intent(inout) :: matrix(:, :)
        real(c_double) :: upper
        integer :: i, j
        do j = 2, size(matrix, 2)
            do i = 1, j - 1
                upper = matrix(i, j)
                matrix(i, j) = matrix(j, i)
                matrix(j, i) = upper
            end do
        end do
    end subroutine

    integer function check_pass(caller, owner, u0, chunks) result(status)
        character(*), intent(in) :: caller
        class(handle), intent(in) :: owner
        real(c_double), intent(in) :: u0(:)
        integer, intent(in) :: chunks
        status = check_size(caller, 'u0', u0, dim_of(owner))
        if (status == PARATIME_OK) status = check_count(caller, 'chunks', chunks)
    end function

    recursive integer function paratime_chunk_norms(fine, coarse, t0, t1, u0, chunks, fine_norm, &
        coarse_norm, mismatch, pool) result(status)
        type(paratime_propagator), intent(in) :: fine, coarse
        real(c_double), intent(in) :: t0, t1, u0(:)
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: fine_norm, coarse_norm, mismatch
        type(paratime_pool), intent(in), optional :: pool
        interface
            integer(c_int) function c_call(fine, coarse, pool, t0, t1, u0, chunks, fine_norm, &
                coarse_norm, mismatch) bind(C, name='paratime_chunk_norms')
                import
                type(c_ptr), value :: fine, coarse, pool
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u0(*)
                integer(c_size_t), value :: chunks
                real(c_double), intent(out) :: fine_norm, coarse_norm, mismatch
            end function
        end interface
        status = check_pass('paratime_chunk_norms', fine, u0, chunks)
        if (status /= PARATIME_OK) return
        status = c_call(raw(fine), raw(coarse), raw(pool), t0, t1, u0, to_size(chunks), &
            fine_norm, coarse_norm, mismatch)
    end function

    recursive integer function paratime_jacobian_bounds(problem, coarse, t0, t1, u0, chunks, mu, &
        nu, pool) result(status)
        type(paratime_problem), intent(in) :: problem
        type(paratime_propagator), intent(in) :: coarse
        real(c_double), intent(in) :: t0, t1, u0(:)
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: mu, nu
        type(paratime_pool), intent(in), optional :: pool
        interface
            integer(c_int) function c_call(problem, coarse, pool, t0, t1, u0, chunks, mu, &
                nu) bind(C, name='paratime_jacobian_bounds')
                import
                type(c_ptr), value :: problem, coarse, pool
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u0(*)
                integer(c_size_t), value :: chunks
                real(c_double), intent(out) :: mu, nu
            end function
        end interface
        status = check_pass('paratime_jacobian_bounds', problem, u0, chunks)
        if (status /= PARATIME_OK) return
        status = c_call(raw(problem), raw(coarse), raw(pool), t0, t1, u0, to_size(chunks), mu, nu)
    end function

    !> There are `size(exponents)` chunks.
    recursive integer function paratime_finite_time_exponents(propagator, t0, t1, u0, exponents, &
        pool) result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in) :: t0, t1, u0(:)
        real(c_double), intent(out) :: exponents(:)
        type(paratime_pool), intent(in), optional :: pool
        interface
            integer(c_int) function c_call(propagator, pool, t0, t1, u0, chunks, &
                exponents) bind(C, name='paratime_finite_time_exponents')
                import
                type(c_ptr), value :: propagator, pool
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u0(*)
                integer(c_size_t), value :: chunks
                real(c_double), intent(inout) :: exponents(*)
            end function
        end interface
        status = check_pass('paratime_finite_time_exponents', propagator, u0, size(exponents))
        if (status /= PARATIME_OK) return
        status = c_call(raw(propagator), raw(pool), t0, t1, u0, to_size(size(exponents)), exponents)
    end function

    !> The `size(exponents)` largest.
    recursive integer function paratime_lyapunov_spectrum(propagator, t0, t1, u0, chunks, &
        exponents, pool) result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in) :: t0, t1, u0(:)
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: exponents(:)
        type(paratime_pool), intent(in), optional :: pool
        interface
            integer(c_int) function c_call(propagator, pool, t0, t1, u0, chunks, count, &
                exponents) bind(C, name='paratime_lyapunov_spectrum')
                import
                type(c_ptr), value :: propagator, pool
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u0(*)
                integer(c_size_t), value :: chunks, count
                real(c_double), intent(inout) :: exponents(*)
            end function
        end interface
        status = check_pass('paratime_lyapunov_spectrum', propagator, u0, chunks)
        if (status /= PARATIME_OK) return
        status = c_call(raw(propagator), raw(pool), t0, t1, u0, to_size(chunks), size(exponents, &
            kind=c_size_t), exponents)
    end function

    recursive integer function paratime_lyapunov_exponent(propagator, t0, t1, u0, chunks, lambda, &
        pool) result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in) :: t0, t1, u0(:)
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: lambda
        type(paratime_pool), intent(in), optional :: pool
        interface
            integer(c_int) function c_call(propagator, pool, t0, t1, u0, chunks, lambda) &
                bind(C, name='paratime_lyapunov_exponent')
                import
                type(c_ptr), value :: propagator, pool
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u0(*)
                integer(c_size_t), value :: chunks
                real(c_double), intent(out) :: lambda
            end function
        end interface
        status = check_pass('paratime_lyapunov_exponent', propagator, u0, chunks)
        if (status /= PARATIME_OK) return
        status = c_call(raw(propagator), raw(pool), t0, t1, u0, to_size(chunks), lambda)
    end function
end module
