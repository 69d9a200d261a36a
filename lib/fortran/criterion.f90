!> criterion.h.
module paratime_impl_criterion
    use paratime_impl_base
    implicit none
    private
    public :: paratime_criterion_create_jump, paratime_criterion_create_update, &
        paratime_criterion_create_proximity, paratime_criterion_create_lyapunov, &
        paratime_criterion_create_local_lyapunov, paratime_criterion_create_lipschitz, &
        paratime_criterion_create_matrix_proximity, paratime_criterion_create_custom, &
        paratime_criterion_create_fine_error, paratime_criterion_destroy
    public :: criterion_create_custom

contains

    integer function paratime_criterion_create_jump(out, atol, rtol) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: atol, rtol
        procedure(create_from_reals), bind(C, name='paratime_criterion_create_jump') :: c_call
        type(c_ptr) :: made
        status = c_call(made, atol, rtol)
        call set_handle(out, made)
    end function

    integer function paratime_criterion_create_update(out, atol, rtol) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: atol, rtol
        procedure(create_from_reals), bind(C, name='paratime_criterion_create_update') :: c_call
        type(c_ptr) :: made
        status = c_call(made, atol, rtol)
        call set_handle(out, made)
    end function

    integer function paratime_criterion_create_proximity(out, eps, w) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: eps, w
        procedure(create_from_reals), bind(C, name='paratime_criterion_create_proximity') :: c_call
        type(c_ptr) :: made
        status = c_call(made, eps, w)
        call set_handle(out, made)
    end function

    integer function paratime_criterion_create_lyapunov(out, eps, lambda) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: eps, lambda
        procedure(create_from_reals), bind(C, name='paratime_criterion_create_lyapunov') :: c_call
        type(c_ptr) :: made
        status = c_call(made, eps, lambda)
        call set_handle(out, made)
    end function

    integer function paratime_criterion_create_local_lyapunov(out, eps) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: eps
        procedure(create_from_real), bind(C, &
            name='paratime_criterion_create_local_lyapunov') :: c_call
        type(c_ptr) :: made
        status = c_call(made, eps)
        call set_handle(out, made)
    end function

    integer function paratime_criterion_create_lipschitz(out, eps) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: eps
        procedure(create_from_real), bind(C, name='paratime_criterion_create_lipschitz') :: c_call
        type(c_ptr) :: made
        status = c_call(made, eps)
        call set_handle(out, made)
    end function

    integer function paratime_criterion_create_fine_error(out, fraction) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: fraction
        procedure(create_from_real), bind(C, name='paratime_criterion_create_fine_error') :: c_call
        type(c_ptr) :: made
        status = c_call(made, fraction)
        call set_handle(out, made)
    end function

    !> `matrices(:, :, n)` is W_n.
    integer function paratime_criterion_create_matrix_proximity(out, eps, matrices) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: eps, matrices(:, :, :)
        interface
            integer(c_int) function c_call(out, eps, dim, count, matrices) &
                bind(C, name='paratime_criterion_create_matrix_proximity')
                import
                type(c_ptr), intent(out) :: out
                real(c_double), value :: eps
                integer(c_size_t), value :: dim, count
                real(c_double), intent(in) :: matrices(*)
            end function
        end interface
        type(c_ptr) :: made
        status = check_square('paratime_criterion_create_matrix_proximity', 'each matrix', &
            shape(matrices), size(matrices, 1))
        if (status /= PARATIME_OK) return
        ! They are symmetric, so their order in memory does not matter.
        status = c_call(made, eps, size(matrices, 1, c_size_t), size(matrices, 3, c_size_t), &
            matrices)
        call set_handle(out, made)
    end function

    integer function paratime_criterion_create_custom(out, tolerance, fn, user) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: tolerance
        procedure(paratime_criterion_fn) :: fn
        class(*), target, intent(inout), optional :: user
        status = criterion_create_custom(out, tolerance, criterion_holder(fn), user)
    end function

    integer function criterion_create_custom(out, tolerance, fn, user) result(status)
        type(paratime_criterion), intent(out) :: out
        real(c_double), intent(in) :: tolerance
        type(criterion_holder), intent(in) :: fn
        class(*), target, intent(inout), optional :: user
        interface
            integer(c_int) function c_call(out, tolerance, fn, user) &
                bind(C, name='paratime_criterion_create_custom')
                import
                type(c_ptr), intent(out) :: out
                real(c_double), value :: tolerance
                type(c_funptr), value :: fn
                type(c_ptr), value :: user
            end function
        end interface
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_criterion_create_custom', self, 0, user)
        if (status /= PARATIME_OK) return
        self%criterion = fn
        status = c_call(made, tolerance, c_funloc(relay_criterion), c_loc(self))
        call adopt(out, made, self)
    end function

    subroutine paratime_criterion_destroy(criterion)
        type(paratime_criterion), intent(inout) :: criterion
        procedure(act_on), bind(C, name='paratime_criterion_destroy') :: c_call
        call c_call(raw(criterion))
        call forget(criterion)
    end subroutine
end module
