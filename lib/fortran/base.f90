! All that a wrapper needs, and the steps that wrappers of different handles share.
module paratime_impl_base
    use, intrinsic :: iso_c_binding
    use paratime_impl_bindings
    use paratime_impl_callbacks
    use paratime_impl_checks
    use paratime_impl_constants
    use paratime_impl_handles
    use paratime_impl_holders
    use paratime_impl_kinds
    use paratime_impl_relays
    use paratime_impl_signatures
    use paratime_impl_values
    implicit none

contains

    ! The relay for an optional callback.
    type(c_funptr) function relay_if(given, relay)
        logical, intent(in) :: given
        type(c_funptr), value :: relay
        relay_if = c_null_funptr
        if (given) relay_if = relay
    end function

    ! Follows the destruction of the C object.
    subroutine forget(owner)
        class(handle), intent(inout) :: owner
        call release(binding_address(owner))
        call set_handle(owner, c_null_ptr)
    end subroutine

    integer function set_context(c_set, owner, create, destroy) result(status)
        procedure(set_functions) :: c_set
        class(handle), intent(in) :: owner
        procedure(paratime_context_create_fn), optional :: create
        procedure(paratime_context_destroy_fn), optional :: destroy
        type(binding), pointer :: self
        ! A context has to be deallocated even if the caller has nothing to add.
        status = c_set(raw(owner), relay_if(present(create), c_funloc(relay_create)), &
            relay_if(present(create) .or. present(destroy), c_funloc(relay_destroy)))
        if (status /= PARATIME_OK .or. .not. present(create)) return
        self => binding_of(owner)
        self%create => create
        self%destroy => null()
        if (present(destroy)) self%destroy => destroy
    end function

    integer function set_norm(c_set, owner, fn, user) result(status)
        procedure(set_callback) :: c_set
        class(handle), intent(in) :: owner
        type(norm_holder), intent(in) :: fn
        class(*), target, intent(inout), optional :: user
        type(binding), pointer :: self
        status = c_set(raw(owner), relay_if(fn%given, c_funloc(relay_norm)), &
            binding_address(owner))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        self => binding_of(owner)
        self%norm = fn
        call set_user(self%norm_user, user)
    end function

    integer function set_scales(caller, c_set, owner, scales) result(status)
        character(*), intent(in) :: caller
        procedure(set_pointer) :: c_set
        class(handle), intent(in) :: owner
        real(c_double), intent(in), optional :: scales(:)
        if (present(scales) .and. paratime_associated(owner)) then
            status = check_size(caller, 'scales', scales, dim_of(owner))
            if (status == PARATIME_OK) status = set_contiguous(scales)
        else
            status = c_set(raw(owner), c_null_ptr)
        end if
    contains
        integer function set_contiguous(values)
            real(c_double), intent(in), target :: values(*)
            set_contiguous = c_set(raw(owner), c_loc(values))
        end function
    end function
end module
