!> tableau.h. `a(i, j)` is the weight of stage j in stage i, and there are `size(b)` stages.
module paratime_impl_tableau
    use paratime_impl_base
    implicit none
    private
    public :: paratime_tableau_find, paratime_tableau_builtin, paratime_tableau_create, &
        paratime_tableau_create_embedded, paratime_tableau_name, paratime_tableau_stages, &
        paratime_tableau_order, paratime_tableau_embedded_order, paratime_tableau_is_explicit, &
        paratime_tableau_a, paratime_tableau_b, paratime_tableau_c, paratime_tableau_b_embedded, &
        paratime_tableau_create_additive, paratime_tableau_nonstiff, &
        paratime_tableau_create_collocation, paratime_tableau_destroy

    interface
        pure type(c_ptr) function c_name(object) bind(C, name='paratime_tableau_name')
            import
            type(c_ptr), value :: object
        end function
    end interface

contains

    pure type(paratime_tableau) function paratime_tableau_find(name) result(tableau)
        character(*), intent(in) :: name
        interface
            pure type(c_ptr) function c_call(name) bind(C, name='paratime_tableau_find')
                import
                character(kind=c_char), intent(in) :: name(*)
            end function
        end interface
        call set_handle(tableau, c_call(to_string(name)))
    end function

    pure type(paratime_tableau) function paratime_tableau_builtin(index) result(tableau)
        integer, intent(in) :: index
        interface
            pure type(c_ptr) function c_call(index) bind(C, name='paratime_tableau_builtin')
                import
                integer(c_size_t), value :: index
            end function
        end interface
        call set_handle(tableau, c_call(to_size(index)))
    end function

    integer function check_stages(caller, a, b, c) result(status)
        character(*), intent(in) :: caller
        real(c_double), intent(in) :: a(:, :), b(:), c(:)
        status = check_square(caller, 'a', shape(a), size(b))
        if (status == PARATIME_OK) status = check_size(caller, 'c', c, size(b))
    end function

    integer function paratime_tableau_create(out, a, b, c) result(status)
        type(paratime_tableau), intent(out) :: out
        real(c_double), intent(in) :: a(:, :), b(:), c(:)
        interface
            integer(c_int) function c_call(out, stages, a, b, c) &
                bind(C, name='paratime_tableau_create')
                import
                type(c_ptr), intent(out) :: out
                integer(c_size_t), value :: stages
                real(c_double), intent(in) :: a(*), b(*), c(*)
            end function
        end interface
        type(c_ptr) :: made
        status = check_stages('paratime_tableau_create', a, b, c)
        if (status /= PARATIME_OK) return
        status = c_call(made, size(b, kind=c_size_t), transpose(a), b, c)
        call set_handle(out, made)
    end function

    integer function paratime_tableau_create_embedded(out, a, b, c, b_embedded) result(status)
        type(paratime_tableau), intent(out) :: out
        real(c_double), intent(in) :: a(:, :), b(:), c(:), b_embedded(:)
        interface
            integer(c_int) function c_call(out, stages, a, b, c, b_embedded) &
                bind(C, name='paratime_tableau_create_embedded')
                import
                type(c_ptr), intent(out) :: out
                integer(c_size_t), value :: stages
                real(c_double), intent(in) :: a(*), b(*), c(*), b_embedded(*)
            end function
        end interface
        character(*), parameter :: caller = 'paratime_tableau_create_embedded'
        type(c_ptr) :: made
        status = check_stages(caller, a, b, c)
        if (status == PARATIME_OK) status = check_size(caller, 'b_embedded', b_embedded, size(b))
        if (status /= PARATIME_OK) return
        status = c_call(made, size(b, kind=c_size_t), transpose(a), b, c, b_embedded)
        call set_handle(out, made)
    end function

    integer function paratime_tableau_create_additive(out, stiff, nonstiff) result(status)
        type(paratime_tableau), intent(out) :: out
        type(paratime_tableau), intent(in) :: stiff, nonstiff
        interface
            integer(c_int) function c_call(out, stiff, nonstiff) &
                bind(C, name='paratime_tableau_create_additive')
                import
                type(c_ptr), intent(out) :: out
                type(c_ptr), value :: stiff, nonstiff
            end function
        end interface
        type(c_ptr) :: made
        status = c_call(made, raw(stiff), raw(nonstiff))
        call set_handle(out, made)
    end function

    pure type(paratime_tableau) function paratime_tableau_nonstiff(tableau) result(half)
        type(paratime_tableau), intent(in) :: tableau
        interface
            pure type(c_ptr) function c_call(tableau) bind(C, name='paratime_tableau_nonstiff')
                import
                type(c_ptr), value :: tableau
            end function
        end interface
        call set_handle(half, c_call(raw(tableau)))
    end function

    integer function paratime_tableau_create_collocation(out, family, nodes) result(status)
        type(paratime_tableau), intent(out) :: out
        character(*), intent(in) :: family
        integer, intent(in) :: nodes
        interface
            integer(c_int) function c_call(out, family, nodes) &
                bind(C, name='paratime_tableau_create_collocation')
                import
                type(c_ptr), intent(out) :: out
                character(kind=c_char), intent(in) :: family(*)
                integer(c_size_t), value :: nodes
            end function
        end interface
        type(c_ptr) :: made
        status = c_call(made, to_string(family), to_size(nodes))
        call set_handle(out, made)
    end function

    pure integer function name_length(tableau)
        type(paratime_tableau), intent(in) :: tableau
        name_length = string_length(c_name(raw(tableau)))
    end function

    pure function paratime_tableau_name(tableau) result(text)
        type(paratime_tableau), intent(in) :: tableau
        character(name_length(tableau)) :: text
        call copy_string(c_name(raw(tableau)), text)
    end function

    pure integer function paratime_tableau_stages(tableau) result(answer)
        type(paratime_tableau), intent(in) :: tableau
        procedure(size_of), bind(C, name='paratime_tableau_stages') :: c_call
        answer = from_size(c_call(raw(tableau)))
    end function

    pure integer function paratime_tableau_order(tableau) result(answer)
        type(paratime_tableau), intent(in) :: tableau
        procedure(size_of), bind(C, name='paratime_tableau_order') :: c_call
        answer = from_size(c_call(raw(tableau)))
    end function

    pure integer function paratime_tableau_embedded_order(tableau) result(answer)
        type(paratime_tableau), intent(in) :: tableau
        procedure(size_of), bind(C, name='paratime_tableau_embedded_order') :: c_call
        answer = from_size(c_call(raw(tableau)))
    end function

    pure logical function paratime_tableau_is_explicit(tableau) result(answer)
        type(paratime_tableau), intent(in) :: tableau
        procedure(bool_of), bind(C, name='paratime_tableau_is_explicit') :: c_call
        answer = logical(c_call(raw(tableau)))
    end function

    pure function paratime_tableau_a(tableau) result(a)
        type(paratime_tableau), intent(in) :: tableau
        real(c_double) :: a(paratime_tableau_stages(tableau), paratime_tableau_stages(tableau))
        procedure(pointer_of), bind(C, name='paratime_tableau_a') :: c_call
        call copy_array(c_call(raw(tableau)), size(a), a)
        a = transpose(a)
    end function

    pure function paratime_tableau_b(tableau) result(b)
        type(paratime_tableau), intent(in) :: tableau
        real(c_double) :: b(paratime_tableau_stages(tableau))
        procedure(pointer_of), bind(C, name='paratime_tableau_b') :: c_call
        call copy_array(c_call(raw(tableau)), size(b), b)
    end function

    pure function paratime_tableau_c(tableau) result(c)
        type(paratime_tableau), intent(in) :: tableau
        real(c_double) :: c(paratime_tableau_stages(tableau))
        procedure(pointer_of), bind(C, name='paratime_tableau_c') :: c_call
        call copy_array(c_call(raw(tableau)), size(c), c)
    end function

    !> All NaN if there are none.
    pure function paratime_tableau_b_embedded(tableau) result(b_embedded)
        type(paratime_tableau), intent(in) :: tableau
        real(c_double) :: b_embedded(paratime_tableau_stages(tableau))
        procedure(pointer_of), bind(C, name='paratime_tableau_b_embedded') :: c_call
        call copy_array(c_call(raw(tableau)), size(b_embedded), b_embedded)
    end function

    subroutine paratime_tableau_destroy(tableau)
        type(paratime_tableau), intent(inout) :: tableau
        procedure(act_on), bind(C, name='paratime_tableau_destroy') :: c_call
        call c_call(raw(tableau))
        call forget(tableau)
    end subroutine
end module
