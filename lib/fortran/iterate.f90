!> iterate.h. Boundaries are numbered from 0, as there.
module paratime_impl_iterate
    use paratime_impl_base
    implicit none
    private
    public :: paratime_iterate_dim, paratime_iterate_chunks, paratime_iterate_iteration, &
        paratime_iterate_time, paratime_iterate_jump, paratime_iterate_has_previous_start, &
        paratime_iterate_copy_start, paratime_iterate_copy_previous_start, &
        paratime_iterate_copy_fine_end

    abstract interface
        integer(c_int) function copy_state(iterate, n, u) bind(C)
            import
            type(c_ptr), value :: iterate
            integer(c_size_t), value :: n
            real(c_double), intent(inout) :: u(*)
        end function
    end interface

contains

    pure integer function paratime_iterate_dim(iterate) result(answer)
        type(paratime_iterate), intent(in) :: iterate
        procedure(size_of), bind(C, name='paratime_iterate_dim') :: c_call
        answer = from_size(c_call(raw(iterate)))
    end function

    pure integer function paratime_iterate_chunks(iterate) result(answer)
        type(paratime_iterate), intent(in) :: iterate
        procedure(size_of), bind(C, name='paratime_iterate_chunks') :: c_call
        answer = from_size(c_call(raw(iterate)))
    end function

    pure integer function paratime_iterate_iteration(iterate) result(answer)
        type(paratime_iterate), intent(in) :: iterate
        procedure(size_of), bind(C, name='paratime_iterate_iteration') :: c_call
        answer = from_size(c_call(raw(iterate)))
    end function

    pure real(c_double) function paratime_iterate_time(iterate, n) result(answer)
        type(paratime_iterate), intent(in) :: iterate
        integer, intent(in) :: n
        procedure(real_of_index), bind(C, name='paratime_iterate_time') :: c_call
        answer = c_call(raw(iterate), to_size(n))
    end function

    pure real(c_double) function paratime_iterate_jump(iterate, n) result(answer)
        type(paratime_iterate), intent(in) :: iterate
        integer, intent(in) :: n
        procedure(real_of_index), bind(C, name='paratime_iterate_jump') :: c_call
        answer = c_call(raw(iterate), to_size(n))
    end function

    pure logical function paratime_iterate_has_previous_start(iterate, n) result(answer)
        type(paratime_iterate), intent(in) :: iterate
        integer, intent(in) :: n
        procedure(bool_of_index), bind(C, name='paratime_iterate_has_previous_start') :: c_call
        answer = logical(c_call(raw(iterate), to_size(n)))
    end function

    integer function copy(caller, c_copy, iterate, n, u) result(status)
        character(*), intent(in) :: caller
        procedure(copy_state) :: c_copy
        type(paratime_iterate), intent(in) :: iterate
        integer, intent(in) :: n
        real(c_double), intent(inout) :: u(:)
        status = check_count(caller, 'n', n)
        if (status /= PARATIME_OK) return
        status = check_size(caller, 'u', u, paratime_iterate_dim(iterate))
        if (status == PARATIME_OK) status = c_copy(raw(iterate), to_size(n), u)
    end function

    integer function paratime_iterate_copy_start(iterate, n, u) result(status)
        type(paratime_iterate), intent(in) :: iterate
        integer, intent(in) :: n
        real(c_double), intent(inout) :: u(:)
        procedure(copy_state), bind(C, name='paratime_iterate_copy_start') :: c_call
        status = copy('paratime_iterate_copy_start', c_call, iterate, n, u)
    end function

    integer function paratime_iterate_copy_previous_start(iterate, n, u) result(status)
        type(paratime_iterate), intent(in) :: iterate
        integer, intent(in) :: n
        real(c_double), intent(inout) :: u(:)
        procedure(copy_state), bind(C, name='paratime_iterate_copy_previous_start') :: c_call
        status = copy('paratime_iterate_copy_previous_start', c_call, iterate, n, u)
    end function

    integer function paratime_iterate_copy_fine_end(iterate, n, u) result(status)
        type(paratime_iterate), intent(in) :: iterate
        integer, intent(in) :: n
        real(c_double), intent(inout) :: u(:)
        procedure(copy_state), bind(C, name='paratime_iterate_copy_fine_end') :: c_call
        status = copy('paratime_iterate_copy_fine_end', c_call, iterate, n, u)
    end function
end module
