!> report.h.
module paratime_impl_report
    use paratime_impl_base
    implicit none
    private
    public :: paratime_predict_iterations, paratime_analyse, paratime_report_value, &
        paratime_report_chunks, paratime_report_error_iterations, paratime_report_iterations, &
        paratime_report_in_outer_ball, paratime_report_mismatch_applies, paratime_report_text, &
        paratime_report_destroy, paratime_design_coarse_step, paratime_result_error_bounds

    interface
        pure type(c_ptr) function c_text(object) bind(C, name='paratime_report_text')
            import
            type(c_ptr), value :: object
        end function
    end interface

contains

    recursive integer function paratime_predict_iterations(solver, t0, t1, u0, iterations) &
        result(status)
        type(paratime_solver), intent(in) :: solver
        real(c_double), intent(in) :: t0, t1, u0(:)
        integer, intent(inout) :: iterations
        interface
            integer(c_int) function c_call(solver, t0, t1, u0, iterations) &
                bind(C, name='paratime_predict_iterations')
                import
                type(c_ptr), value :: solver
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u0(*)
                integer(c_size_t), intent(out) :: iterations
            end function
        end interface
        integer(c_size_t) :: count
        status = check_size('paratime_predict_iterations', 'u0', u0, dim_of(solver))
        if (status /= PARATIME_OK) return
        status = c_call(raw(solver), t0, t1, u0, count)
        if (status == PARATIME_OK) iterations = from_size(count)
    end function

    recursive integer function paratime_analyse(solver, t0, t1, u0, out) result(status)
        type(paratime_solver), intent(in) :: solver
        real(c_double), intent(in) :: t0, t1, u0(:)
        type(paratime_report), intent(out) :: out
        interface
            integer(c_int) function c_call(solver, t0, t1, u0, out) bind(C, name='paratime_analyse')
                import
                type(c_ptr), value :: solver
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u0(*)
                type(c_ptr), intent(out) :: out
            end function
        end interface
        type(c_ptr) :: made
        status = check_size('paratime_analyse', 'u0', u0, dim_of(solver))
        if (status /= PARATIME_OK) return
        status = c_call(raw(solver), t0, t1, u0, made)
        call set_handle(out, made)
    end function

    pure real(c_double) function paratime_report_value(report, quantity) result(answer)
        type(paratime_report), intent(in) :: report
        integer, intent(in) :: quantity
        procedure(real_of_enum), bind(C, name='paratime_report_value') :: c_call
        answer = c_call(raw(report), to_int(quantity))
    end function

    pure integer function paratime_report_chunks(report) result(answer)
        type(paratime_report), intent(in) :: report
        procedure(size_of), bind(C, name='paratime_report_chunks') :: c_call
        answer = from_size(c_call(raw(report)))
    end function

    pure integer function paratime_report_error_iterations(report) result(answer)
        type(paratime_report), intent(in) :: report
        procedure(size_of), bind(C, name='paratime_report_error_iterations') :: c_call
        answer = from_size(c_call(raw(report)))
    end function

    pure integer function paratime_report_iterations(report) result(answer)
        type(paratime_report), intent(in) :: report
        procedure(size_of), bind(C, name='paratime_report_iterations') :: c_call
        answer = from_size(c_call(raw(report)))
    end function

    pure logical function paratime_report_in_outer_ball(report) result(answer)
        type(paratime_report), intent(in) :: report
        procedure(bool_of), bind(C, name='paratime_report_in_outer_ball') :: c_call
        answer = logical(c_call(raw(report)))
    end function

    pure logical function paratime_report_mismatch_applies(report) result(answer)
        type(paratime_report), intent(in) :: report
        procedure(bool_of), bind(C, name='paratime_report_mismatch_applies') :: c_call
        answer = logical(c_call(raw(report)))
    end function

    pure integer function text_length(report)
        type(paratime_report), intent(in) :: report
        text_length = string_length(c_text(raw(report)))
    end function

    pure function paratime_report_text(report) result(text)
        type(paratime_report), intent(in) :: report
        character(text_length(report)) :: text
        call copy_string(c_text(raw(report)), text)
    end function

    subroutine paratime_report_destroy(report)
        type(paratime_report), intent(inout) :: report
        procedure(act_on), bind(C, name='paratime_report_destroy') :: c_call
        call c_call(raw(report))
        call forget(report)
    end subroutine

    recursive integer function paratime_design_coarse_step(solver, t0, t1, u0, tolerance, &
        iterations, step) result(status)
        type(paratime_solver), intent(in) :: solver
        real(c_double), intent(in) :: t0, t1, u0(:), tolerance
        integer, intent(in) :: iterations
        real(c_double), intent(out) :: step
        interface
            integer(c_int) function c_call(solver, t0, t1, u0, tolerance, iterations, &
                step) bind(C, name='paratime_design_coarse_step')
                import
                type(c_ptr), value :: solver
                real(c_double), value :: t0, t1, tolerance
                real(c_double), intent(in) :: u0(*)
                integer(c_size_t), value :: iterations
                real(c_double), intent(out) :: step
            end function
        end interface
        character(*), parameter :: caller = 'paratime_design_coarse_step'
        status = check_size(caller, 'u0', u0, dim_of(solver))
        if (status == PARATIME_OK) status = check_count(caller, 'iterations', iterations)
        if (status /= PARATIME_OK) return
        status = c_call(raw(solver), t0, t1, u0, tolerance, to_size(iterations), step)
    end function

    integer function paratime_result_error_bounds(result, lipschitz, w, lower, upper) result(status)
        type(paratime_result), intent(in) :: result
        real(c_double), intent(in) :: lipschitz, w
        real(c_double), intent(out) :: lower, upper
        interface
            integer(c_int) function c_call(result, lipschitz, w, lower, upper) &
                bind(C, name='paratime_result_error_bounds')
                import
                type(c_ptr), value :: result
                real(c_double), value :: lipschitz, w
                real(c_double), intent(out) :: lower, upper
            end function
        end interface
        status = c_call(raw(result), lipschitz, w, lower, upper)
    end function
end module
