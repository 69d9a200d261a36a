! The signatures that several C functions share.
!
! A function that is called in two places needs an interface block of its own. If it is declared as
! `procedure(signature), bind(C)`, gfortran 12 forgets `value` at the second call.
module paratime_impl_signatures
    use, intrinsic :: iso_c_binding
    implicit none

    abstract interface
        pure integer(c_size_t) function size_of(object) bind(C)
            import
            type(c_ptr), value :: object
        end function

        pure integer(c_size_t) function size_of_index(object, n) bind(C)
            import
            type(c_ptr), value :: object
            integer(c_size_t), value :: n
        end function

        pure integer(c_size_t) function size_of_enum(object, which) bind(C)
            import
            type(c_ptr), value :: object
            integer(c_int), value :: which
        end function

        pure real(c_double) function real_of(object) bind(C)
            import
            type(c_ptr), value :: object
        end function

        pure real(c_double) function real_of_index(object, n) bind(C)
            import
            type(c_ptr), value :: object
            integer(c_size_t), value :: n
        end function

        pure real(c_double) function real_of_enum(object, which) bind(C)
            import
            type(c_ptr), value :: object
            integer(c_int), value :: which
        end function

        pure logical(c_bool) function bool_of(object) bind(C)
            import
            type(c_ptr), value :: object
        end function

        pure logical(c_bool) function bool_of_index(object, n) bind(C)
            import
            type(c_ptr), value :: object
            integer(c_size_t), value :: n
        end function

        pure integer(c_int) function int_of(object) bind(C)
            import
            type(c_ptr), value :: object
        end function

        pure type(c_ptr) function pointer_of(object) bind(C)
            import
            type(c_ptr), value :: object
        end function

        pure type(c_ptr) function pointer_of_index(object, n) bind(C)
            import
            type(c_ptr), value :: object
            integer(c_size_t), value :: n
        end function

        subroutine act_on(object) bind(C)
            import
            type(c_ptr), value :: object
        end subroutine

        integer(c_int) function set_size(object, n) bind(C)
            import
            type(c_ptr), value :: object
            integer(c_size_t), value :: n
        end function

        integer(c_int) function set_int(object, n) bind(C)
            import
            type(c_ptr), value :: object
            integer(c_int), value :: n
        end function

        integer(c_int) function set_bool(object, on) bind(C)
            import
            type(c_ptr), value :: object
            logical(c_bool), value :: on
        end function

        integer(c_int) function set_real(object, x) bind(C)
            import
            type(c_ptr), value :: object
            real(c_double), value :: x
        end function

        integer(c_int) function set_reals(object, x, y) bind(C)
            import
            type(c_ptr), value :: object
            real(c_double), value :: x, y
        end function

        integer(c_int) function set_pointer(object, address) bind(C)
            import
            type(c_ptr), value :: object, address
        end function

        integer(c_int) function set_function(object, fn) bind(C)
            import
            type(c_ptr), value :: object
            type(c_funptr), value :: fn
        end function

        integer(c_int) function set_functions(object, first, second) bind(C)
            import
            type(c_ptr), value :: object
            type(c_funptr), value :: first, second
        end function

        integer(c_int) function set_callback(object, fn, user) bind(C)
            import
            type(c_ptr), value :: object, user
            type(c_funptr), value :: fn
        end function

        integer(c_int) function create_from_real(out, x) bind(C)
            import
            type(c_ptr), intent(out) :: out
            real(c_double), value :: x
        end function

        integer(c_int) function create_from_reals(out, x, y) bind(C)
            import
            type(c_ptr), intent(out) :: out
            real(c_double), value :: x, y
        end function

        integer(c_int) function create_from_callback(out, dim, fn, user) bind(C)
            import
            type(c_ptr), intent(out) :: out
            integer(c_size_t), value :: dim
            type(c_funptr), value :: fn
            type(c_ptr), value :: user
        end function
    end interface
end module
