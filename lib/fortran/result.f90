!> result.h. Boundaries are numbered from 0 and iterations from 1, as there.
module paratime_impl_result
    use paratime_impl_base
    implicit none
    private
    public :: paratime_result_stop_reason, paratime_result_dim, paratime_result_final_time, &
        paratime_result_final_state, paratime_result_chunks, paratime_result_accepted_chunks, &
        paratime_result_time, paratime_result_state, paratime_result_jump, &
        paratime_result_max_jump, paratime_result_trusted_time, paratime_result_max_secant, &
        paratime_result_error_estimate, paratime_result_error_time, &
        paratime_result_iterations, paratime_result_criterion_value, paratime_result_weight, &
        paratime_result_window_chunks, paratime_result_window_length, &
        paratime_result_coarse_tableau, paratime_result_coarse_step, paratime_result_plan_text, &
        paratime_result_fallback_length, paratime_result_fine_solves, paratime_result_fine_count, &
        paratime_result_levels, paratime_result_level_count, &
        paratime_result_coarse_count, paratime_result_fine_seconds, &
        paratime_result_coarse_seconds, paratime_result_ideal_speedup, &
        paratime_result_model_speedup, paratime_result_serial_work, paratime_result_destroy

    interface
        pure type(c_ptr) function c_text(object) bind(C, name='paratime_result_plan_text')
            import
            type(c_ptr), value :: object
        end function
    end interface

contains

    pure integer function paratime_result_stop_reason(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(int_of), bind(C, name='paratime_result_stop_reason') :: c_call
        answer = c_call(raw(result))
    end function

    pure integer function paratime_result_dim(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(size_of), bind(C, name='paratime_result_dim') :: c_call
        answer = from_size(c_call(raw(result)))
    end function

    pure real(c_double) function paratime_result_final_time(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_final_time') :: c_call
        answer = c_call(raw(result))
    end function

    pure function paratime_result_final_state(result) result(u)
        type(paratime_result), intent(in) :: result
        real(c_double) :: u(paratime_result_dim(result))
        procedure(pointer_of), bind(C, name='paratime_result_final_state') :: c_call
        call copy_array(c_call(raw(result)), size(u), u)
    end function

    pure integer function paratime_result_chunks(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(size_of), bind(C, name='paratime_result_chunks') :: c_call
        answer = from_size(c_call(raw(result)))
    end function

    pure integer function paratime_result_accepted_chunks(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(size_of), bind(C, name='paratime_result_accepted_chunks') :: c_call
        answer = from_size(c_call(raw(result)))
    end function

    pure real(c_double) function paratime_result_time(result, n) result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: n
        procedure(real_of_index), bind(C, name='paratime_result_time') :: c_call
        answer = c_call(raw(result), to_size(n))
    end function

    !> All NaN if the result does not hold that state.
    pure function paratime_result_state(result, n) result(u)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: n
        real(c_double) :: u(paratime_result_dim(result))
        procedure(pointer_of_index), bind(C, name='paratime_result_state') :: c_call
        call copy_array(c_call(raw(result), to_size(n)), size(u), u)
    end function

    pure real(c_double) function paratime_result_jump(result, n) result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: n
        procedure(real_of_index), bind(C, name='paratime_result_jump') :: c_call
        answer = c_call(raw(result), to_size(n))
    end function

    pure real(c_double) function paratime_result_max_jump(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_max_jump') :: c_call
        answer = c_call(raw(result))
    end function

    pure real(c_double) function paratime_result_trusted_time(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_trusted_time') :: c_call
        answer = c_call(raw(result))
    end function

    pure real(c_double) function paratime_result_error_estimate(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_error_estimate') :: c_call
        answer = c_call(raw(result))
    end function

    pure real(c_double) function paratime_result_error_time(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_error_time') :: c_call
        answer = c_call(raw(result))
    end function

    pure real(c_double) function paratime_result_max_secant(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_max_secant') :: c_call
        answer = c_call(raw(result))
    end function

    pure integer function paratime_result_iterations(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(size_of), bind(C, name='paratime_result_iterations') :: c_call
        answer = from_size(c_call(raw(result)))
    end function

    pure real(c_double) function paratime_result_criterion_value(result, iteration) result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: iteration
        procedure(real_of_index), bind(C, name='paratime_result_criterion_value') :: c_call
        answer = c_call(raw(result), to_size(iteration))
    end function

    pure real(c_double) function paratime_result_weight(result, iteration) result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: iteration
        procedure(real_of_index), bind(C, name='paratime_result_weight') :: c_call
        answer = c_call(raw(result), to_size(iteration))
    end function

    pure integer function paratime_result_window_chunks(result, iteration) result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: iteration
        procedure(size_of_index), bind(C, name='paratime_result_window_chunks') :: c_call
        answer = from_size(c_call(raw(result), to_size(iteration)))
    end function

    pure real(c_double) function paratime_result_window_length(result, iteration) result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: iteration
        procedure(real_of_index), bind(C, name='paratime_result_window_length') :: c_call
        answer = c_call(raw(result), to_size(iteration))
    end function

    pure real(c_double) function paratime_result_fallback_length(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_fallback_length') :: c_call
        answer = c_call(raw(result))
    end function

    pure type(paratime_tableau) function paratime_result_coarse_tableau(result) result(tableau)
        type(paratime_result), intent(in) :: result
        procedure(pointer_of), bind(C, name='paratime_result_coarse_tableau') :: c_call
        call set_handle(tableau, c_call(raw(result)))
    end function

    pure real(c_double) function paratime_result_coarse_step(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_coarse_step') :: c_call
        answer = c_call(raw(result))
    end function

    pure integer function text_length(result)
        type(paratime_result), intent(in) :: result
        text_length = string_length(c_text(raw(result)))
    end function

    pure function paratime_result_plan_text(result) result(text)
        type(paratime_result), intent(in) :: result
        character(text_length(result)) :: text
        call copy_string(c_text(raw(result)), text)
    end function

    pure integer(c_int64_t) function paratime_result_fine_solves(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(size_of), bind(C, name='paratime_result_fine_solves') :: c_call
        answer = c_call(raw(result))
    end function

    pure integer(c_int64_t) function paratime_result_fine_count(result, counter) result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: counter
        procedure(size_of_enum), bind(C, name='paratime_result_fine_count') :: c_call
        answer = c_call(raw(result), to_int(counter))
    end function

    pure integer(c_int64_t) function paratime_result_coarse_count(result, counter) result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: counter
        procedure(size_of_enum), bind(C, name='paratime_result_coarse_count') :: c_call
        answer = c_call(raw(result), to_int(counter))
    end function

    pure integer function paratime_result_levels(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(size_of), bind(C, name='paratime_result_levels') :: c_call
        answer = from_size(c_call(raw(result)))
    end function

    pure integer(c_int64_t) function paratime_result_level_count(result, level, counter) &
        result(answer)
        type(paratime_result), intent(in) :: result
        integer, intent(in) :: level, counter
        interface
            pure integer(c_size_t) function c_call(result, level, counter) &
                bind(C, name='paratime_result_level_count')
                import
                type(c_ptr), value :: result
                integer(c_size_t), value :: level
                integer(c_int), value :: counter
            end function
        end interface
        answer = c_call(raw(result), to_size(level), to_int(counter))
    end function

    pure real(c_double) function paratime_result_fine_seconds(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_fine_seconds') :: c_call
        answer = c_call(raw(result))
    end function

    pure real(c_double) function paratime_result_coarse_seconds(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_coarse_seconds') :: c_call
        answer = c_call(raw(result))
    end function

    pure real(c_double) function paratime_result_ideal_speedup(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_ideal_speedup') :: c_call
        answer = c_call(raw(result))
    end function

    pure real(c_double) function paratime_result_model_speedup(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_model_speedup') :: c_call
        answer = c_call(raw(result))
    end function

    pure real(c_double) function paratime_result_serial_work(result) result(answer)
        type(paratime_result), intent(in) :: result
        procedure(real_of), bind(C, name='paratime_result_serial_work') :: c_call
        answer = c_call(raw(result))
    end function

    subroutine paratime_result_destroy(result)
        type(paratime_result), intent(inout) :: result
        procedure(act_on), bind(C, name='paratime_result_destroy') :: c_call
        call c_call(raw(result))
        call forget(result)
    end subroutine
end module
