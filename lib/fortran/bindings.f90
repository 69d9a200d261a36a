! A binding is what C holds as a handle's `user` pointer: the Fortran procedures, their variables,
! and the shapes of their arrays. C keeps a handle alive for the handles that were given it, so
! bindings count references to each other in the same way.
module paratime_impl_bindings
    use, intrinsic :: iso_c_binding
    use paratime_impl_callbacks
    use paratime_impl_checks
    use paratime_impl_constants
    use paratime_impl_handles
    use paratime_impl_holders
    implicit none
    private
    public :: new_binding, binding_at, binding_of, dim_of, set_user, keep, retain, release, adopt

    ! Where a binding keeps others. A propagator's problem or inner propagator is its source.
    integer, parameter, public :: kept_source = 1
    integer, parameter, public :: kept_fine = 1, kept_coarse = 2, kept_criterion = 3
    ! A solver keeps a binding for its last added level, and that one for the level before.
    integer, parameter, public :: kept_level = 4

    type :: no_user
        integer :: unused = 0
    end type

    ! A preconditioner or a linear solver.
    type, public :: linear_callbacks
        type(linear_setup_holder) :: setup
        type(linear_solve_holder) :: solve
    end type

    type, public :: binding
        integer(c_int) :: references = 1
        type(c_ptr) :: kept(4) = c_null_ptr
        integer :: dim = 0, inner_dim = 0, jacobian_shape(2) = 0
        type(rhs_holder) :: rhs, nonstiff
        type(jacobian_holder) :: jacobian
        type(jacobian_product_holder) :: product
        type(linear_callbacks) :: preconditioner, linear_solver
        type(batch_rhs_holder) :: batch_rhs
        procedure(paratime_context_create_fn), pointer, nopass :: create => null()
        procedure(paratime_context_destroy_fn), pointer, nopass :: destroy => null()
        type(norm_holder) :: norm
        type(advance_holder) :: advance
        type(batch_advance_holder) :: batch_advance
        type(transfer_holder) :: restriction, interpolation
        type(criterion_holder) :: criterion
        type(output_holder) :: output
        type(monitor_holder) :: monitor
        type(guess_holder) :: guess
        class(*), pointer :: user => null(), norm_user => null(), output_user => null(), &
                             monitor_user => null(), guess_user => null()
        class(*), allocatable :: context ! in a worker's copy, whose `user` it is
    end type

    type(no_user), target, save :: nobody

    interface
        integer(c_int) function pt_fortran_add(count, change) bind(C)
            import
            integer(c_int), intent(inout) :: count
            integer(c_int), value :: change
        end function
    end interface

contains

    integer function new_binding(caller, self, dim, user) result(status)
        character(*), intent(in) :: caller
        type(binding), pointer, intent(out) :: self
        integer, intent(in) :: dim
        class(*), target, intent(inout), optional :: user
        status = check_count(caller, 'dim', dim)
        if (status /= PARATIME_OK) return
        allocate (self, stat=status)
        if (status /= 0) then
            status = fail(PARATIME_ERR_MEMORY, caller, 'out of memory for the Fortran callbacks')
            return
        end if
        self%dim = dim
        call set_user(self%user, user)
    end function

    function binding_at(address) result(self)
        type(c_ptr), intent(in) :: address
        type(binding), pointer :: self
        self => null()
        if (c_associated(address)) call c_f_pointer(address, self)
    end function

    function binding_of(owner) result(self)
        class(handle), intent(in) :: owner
        type(binding), pointer :: self
        self => binding_at(binding_address(owner))
    end function

    ! The size of a state; 0 for a null handle.
    integer function dim_of(owner)
        class(handle), intent(in) :: owner
        type(binding), pointer :: self
        self => binding_of(owner)
        dim_of = 0
        if (associated(self)) dim_of = self%dim
    end function

    subroutine set_user(place, user)
        class(*), pointer, intent(inout) :: place
        class(*), target, intent(inout), optional :: user
        if (present(user)) then
            place => user
        else
            place => nobody
        end if
    end subroutine

    subroutine retain(address)
        type(c_ptr), intent(in) :: address
        type(binding), pointer :: self
        integer(c_int) :: references
        self => binding_at(address)
        if (associated(self)) references = pt_fortran_add(self%references, 1_c_int)
    end subroutine

    recursive subroutine release(address)
        type(c_ptr), intent(in) :: address
        type(binding), pointer :: self
        integer :: i
        self => binding_at(address)
        if (.not. associated(self)) return
        if (pt_fortran_add(self%references, -1_c_int) > 0) return
        do i = 1, size(self%kept)
            call release(self%kept(i))
        end do
        deallocate (self)
    end subroutine

    ! Keeps the binding of `other`, in place of whatever was in that slot.
    subroutine keep(self, slot, other)
        type(binding), intent(inout) :: self
        integer, intent(in) :: slot
        class(handle), intent(in), optional :: other
        call retain(binding_address(other))
        call release(self%kept(slot))
        self%kept(slot) = binding_address(other)
    end subroutine

    ! Ends a creation: `out` takes over the new binding, unless C made no `object`.
    subroutine adopt(out, object, self)
        class(handle), intent(inout) :: out
        type(c_ptr), intent(in) :: object
        type(binding), pointer, intent(inout) :: self
        if (c_associated(object)) then
            call set_handle(out, object, c_loc(self))
        else
            call release(c_loc(self))
        end if
    end subroutine
end module
