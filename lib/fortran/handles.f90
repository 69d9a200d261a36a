! One type for each kind of handle. A variable starts as null, and assignment takes no reference.
module paratime_impl_handles
    use, intrinsic :: iso_c_binding
    implicit none
    private
    public :: paratime_associated, raw, binding_address, set_handle

    type, abstract, public :: handle
        private
        type(c_ptr) :: object = c_null_ptr
        type(c_ptr) :: binding = c_null_ptr ! null for a handle that leads to no callback
    end type

    type, extends(handle), public :: paratime_tableau
    end type
    type, extends(handle), public :: paratime_problem
    end type
    type, extends(handle), public :: paratime_propagator
    end type
    type, extends(handle), public :: paratime_pool
    end type
    type, extends(handle), public :: paratime_criterion
    end type
    type, extends(handle), public :: paratime_iterate
    end type
    type, extends(handle), public :: paratime_solver
    end type
    type, extends(handle), public :: paratime_result
    end type
    type, extends(handle), public :: paratime_report
    end type

contains

    !> Whether a handle is not null.
    pure logical function paratime_associated(object)
        class(handle), intent(in) :: object
        paratime_associated = c_associated(object%object)
    end function

    ! What C calls the handle; NULL if it is absent.
    pure type(c_ptr) function raw(self)
        class(handle), intent(in), optional :: self
        raw = c_null_ptr
        if (present(self)) raw = self%object
    end function

    pure type(c_ptr) function binding_address(self)
        class(handle), intent(in), optional :: self
        binding_address = c_null_ptr
        if (present(self)) binding_address = self%binding
    end function

    pure subroutine set_handle(self, object, binding)
        class(handle), intent(inout) :: self
        type(c_ptr), intent(in) :: object
        type(c_ptr), intent(in), optional :: binding
        self%object = object
        self%binding = c_null_ptr
        if (present(binding)) self%binding = binding
    end subroutine
end module
