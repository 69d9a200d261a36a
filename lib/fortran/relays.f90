! The callbacks that C is given. Each finds its binding, gives the arrays their shapes, and calls
! the caller's procedure. A callback may start a solve, so all are recursive.
module paratime_impl_relays
    use, intrinsic :: iso_c_binding
    use paratime_impl_bindings
    use paratime_impl_handles
    use paratime_impl_holders
    use paratime_impl_kinds
    use paratime_impl_values
    implicit none
    private
    public :: relay_rhs, relay_jacobian, relay_batch_rhs, relay_create, relay_destroy, relay_norm, &
              relay_advance, relay_batch_advance, relay_restriction, relay_interpolation, &
              relay_criterion, relay_output, relay_monitor, relay_guess, relay_nonstiff

contains

    ! call_rhs, without its second copy of the array descriptors, which a small system would feel.
    recursive integer(c_int) function evaluate(rhs, t, u, dudt, self) result(code)
        type(rhs_holder), intent(in) :: rhs
        type(binding), intent(in) :: self
        real(c_double), intent(in) :: t, u(self%dim)
        real(c_double), intent(out) :: dudt(self%dim)
        if (associated(rhs%own)) then
            code = to_int(rhs%own(t, u, dudt, self%user))
        else
            code = to_int(rhs%other(t, u, dudt, self%user))
        end if
    end function

    recursive integer(c_int) function relay_rhs(t, u, dudt, address) bind(C, name='')
        real(c_double), value :: t
        real(c_double), intent(in) :: u(*)
        real(c_double), intent(out) :: dudt(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_rhs = evaluate(self%rhs, t, u, dudt, self)
    end function

    recursive integer(c_int) function relay_nonstiff(t, u, dudt, address) bind(C, name='')
        real(c_double), value :: t
        real(c_double), intent(in) :: u(*)
        real(c_double), intent(out) :: dudt(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_nonstiff = evaluate(self%nonstiff, t, u, dudt, self)
    end function

    recursive integer(c_int) function relay_jacobian(t, u, entries, address) bind(C, name='')
        real(c_double), value :: t
        real(c_double), intent(in) :: u(*)
        type(c_ptr), value :: entries, address
        type(binding), pointer :: self
        real(c_double), pointer :: jacobian(:, :)
        call c_f_pointer(address, self)
        call c_f_pointer(entries, jacobian, self%jacobian_shape)
        relay_jacobian = call_jacobian(self%jacobian, t, u(:self%dim), jacobian, self%user)
    end function

    recursive integer(c_int) function relay_batch_rhs(lanes, t, u, dudt, address) bind(C, name='')
        integer(c_size_t), value :: lanes
        real(c_double), intent(in) :: t(lanes), u(lanes, *)
        real(c_double), intent(out) :: dudt(lanes, *)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_batch_rhs = call_batch_rhs(self%batch_rhs, t, u(:, :self%dim), dudt(:, :self%dim), &
            self%user)
    end function

    ! C puts a context in the place of the binding, so a context is a binding of its own.
    recursive type(c_ptr) function relay_create(address) bind(C, name='')
        type(c_ptr), value :: address
        type(binding), pointer :: self, worker
        integer :: failed
        relay_create = c_null_ptr
        call c_f_pointer(address, self)
        allocate (worker, stat=failed)
        if (failed /= 0) return
        call self%create(worker%context, self%user)
        if (.not. allocated(worker%context)) then
            deallocate (worker)
            return
        end if
        worker%user => worker%context
        worker%dim = self%dim
        worker%jacobian_shape = self%jacobian_shape
        worker%product = self%product
        worker%preconditioner = self%preconditioner
        worker%linear_solver = self%linear_solver
        worker%rhs = self%rhs
        worker%nonstiff = self%nonstiff
        worker%jacobian = self%jacobian
        worker%batch_rhs = self%batch_rhs
        worker%advance = self%advance
        worker%batch_advance = self%batch_advance
        worker%destroy => self%destroy
        relay_create = c_loc(worker)
    end function

    recursive subroutine relay_destroy(context, address) bind(C, name='')
        type(c_ptr), value :: context, address
        type(binding), pointer :: self, worker
        call c_f_pointer(address, self)
        call c_f_pointer(context, worker)
        if (associated(worker%destroy)) call worker%destroy(worker%context, self%user)
        deallocate (worker)
    end subroutine

    recursive integer(c_int) function relay_norm(v, norm, address) bind(C, name='')
        real(c_double), intent(in) :: v(*)
        real(c_double), intent(out) :: norm
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_norm = call_norm(self%norm, v(:self%dim), norm, self%norm_user)
    end function

    recursive integer(c_int) function relay_advance(t0, t1, u, address) bind(C, name='')
        real(c_double), value :: t0, t1
        real(c_double), intent(inout) :: u(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_advance = call_advance(self%advance, t0, t1, u(:self%dim), self%user)
    end function

    recursive integer(c_int) function relay_batch_advance(lanes, t0, t1, u, address) &
        bind(C, name='')
        integer(c_size_t), value :: lanes
        real(c_double), intent(in) :: t0(lanes), t1(lanes)
        real(c_double), intent(inout) :: u(lanes, *)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_batch_advance = call_batch_advance(self%batch_advance, t0, t1, u(:, :self%dim), &
            self%user)
    end function

    recursive integer(c_int) function relay_restriction(t, from, to, address) bind(C, name='')
        real(c_double), value :: t
        real(c_double), intent(in) :: from(*)
        real(c_double), intent(inout) :: to(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_restriction = call_transfer(self%restriction, t, from(:self%dim), &
            to(:self%inner_dim), self%user)
    end function

    recursive integer(c_int) function relay_interpolation(t, from, to, address) bind(C, name='')
        real(c_double), value :: t
        real(c_double), intent(in) :: from(*)
        real(c_double), intent(inout) :: to(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_interpolation = call_transfer(self%interpolation, t, from(:self%inner_dim), &
            to(:self%dim), self%user)
    end function

    recursive integer(c_int) function relay_criterion(seen, count, value, address) bind(C, name='')
        type(c_ptr), value :: seen, address
        integer(c_size_t), intent(inout) :: count
        real(c_double), intent(inout) :: value
        type(binding), pointer :: self
        type(paratime_iterate) :: iterate
        integer :: accepted
        call c_f_pointer(address, self)
        call set_handle(iterate, seen)
        accepted = from_size(count)
        relay_criterion = call_criterion(self%criterion, iterate, accepted, value, self%user)
        count = to_size(accepted)
    end function

    recursive integer(c_int) function relay_output(t, u, address) bind(C, name='')
        real(c_double), value :: t
        real(c_double), intent(in) :: u(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_output = call_output(self%output, t, u(:self%dim), self%output_user)
    end function

    recursive integer(c_int) function relay_monitor(iteration, t, value, address) bind(C, name='')
        integer(c_size_t), value :: iteration
        real(c_double), value :: t, value
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_monitor = call_monitor(self%monitor, from_size(iteration), t, value, &
            self%monitor_user)
    end function

    recursive integer(c_int) function relay_guess(n, t, u, address) bind(C, name='')
        integer(c_size_t), value :: n
        real(c_double), value :: t
        real(c_double), intent(out) :: u(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_guess = call_guess(self%guess, from_size(n), t, u(:self%dim), self%guess_user)
    end function
end module
