! The solver, its callbacks, criteria and results, on u' = -u with Euler's method.
module solver_tests
    use models
    implicit none

    real(dp), parameter :: f = fine_factor, g = coarse_factor
    real(dp), parameter :: jumps(3) = 5 * (f - g) * [1.0_dp, g, g**2] ! after the first batch

    type :: record
        integer :: count = 0
        real(dp) :: values(20) = 0
    end type

contains

    integer function record_output(t, u, user) result(code)
        real(dp), intent(in) :: t, u(:)
        class(*), intent(inout) :: user
        call append(user, [t, u])
        code = 0
    end function

    integer function record_progress(iteration, accepted_time, value, user) result(code)
        integer, intent(in) :: iteration
        real(dp), intent(in) :: accepted_time, value
        class(*), intent(inout) :: user
        call append(user, [real(iteration, dp), accepted_time, value])
        code = 1
    end function

    integer function exact_guess(n, t, u, user) result(code)
        integer, intent(in) :: n
        real(dp), intent(in) :: t
        real(dp), intent(out) :: u(:)
        class(*), intent(inout) :: user
        call append(user, [t])
        u = start * f**n
        code = 0
    end function

    integer function scaled_sum(v, norm, user) result(code)
        real(dp), intent(in) :: v(:)
        real(dp), intent(out) :: norm
        class(*), intent(inout) :: user
        norm = -1
        select type (user)
        type is (integer)
            norm = user * sum(abs(v))
        end select
        code = 0
    end function

    integer function fine_chunk(t0, t1, u, user) result(code)
        real(dp), intent(in) :: t0, t1
        real(dp), intent(inout) :: u(:)
        class(*), intent(inout) :: user
        u = u * f**nint(2 * (t1 - t0))
        code = 0
    end function

    subroutine append(user, values)
        class(*), intent(inout) :: user
        real(dp), intent(in) :: values(:)
        select type (user)
        type is (record)
            user%values(user%count + 1:user%count + size(values)) = values
            user%count = user%count + size(values)
        end select
    end subroutine

    ! Accepts nothing in the first batch and all in the second, and meanwhile gives up the solver.
    integer function inspect(iterate, accepted, value, user) result(code)
        type(paratime_iterate), intent(in) :: iterate
        integer, intent(inout) :: accepted
        real(dp), intent(inout) :: value
        class(*), intent(inout) :: user
        real(dp) :: u(2)
        code = 0
        call expect(accepted == 0 .and. is_nan(value) .and. paratime_iterate_dim(iterate) == 2)
        if (paratime_iterate_iteration(iterate) == 1) then
            call expect(.not. paratime_iterate_has_previous_start(iterate, 1))
            call near(paratime_iterate_jump(iterate, 2), jumps(2))
            call refused(paratime_iterate_copy_start(iterate, -1, u), 'n is -1')
            call refused(paratime_iterate_copy_start(iterate, 0, u(:1)), 'u has 1 elements')
            select type (user)
            type is (paratime_solver)
                call ok(paratime_solver_set_criterion(user))
                call paratime_solver_destroy(user)
            end select
            return
        end if
        call expect(paratime_iterate_has_previous_start(iterate, 1))
        call near(paratime_iterate_time(iterate, 1), 1.0_dp)
        call ok(paratime_iterate_copy_start(iterate, 1, u))
        call near(u, start * (2 * f * g - g**2))
        call ok(paratime_iterate_copy_previous_start(iterate, 1, u))
        call near(u, start * g**2)
        call ok(paratime_iterate_copy_fine_end(iterate, 1, u))
        call near(u, start * f**2)
        accepted = paratime_iterate_chunks(iterate)
        value = 10 * accepted
    end function

    subroutine a_full_run_is_the_serial_one_and_counts_its_work()
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        solver = decay_solver()
        call ok(solve_decay(solver, result))
        call paratime_solver_destroy(solver)
        call expect(paratime_result_stop_reason(result) == PARATIME_STOP_EXACT)
        call expect(paratime_result_dim(result) == 2 .and. paratime_result_iterations(result) == 4)
        call near(paratime_result_final_state(result), start * f**4)
        call expect(all(is_nan(paratime_result_state(result, 1))))
        call near(paratime_result_trusted_time(result), 2.0_dp)
        call near(paratime_result_max_secant(result), f, 1e-10_dp)
        call expect(paratime_result_window_chunks(result, 2) == 3)
        call near(paratime_result_window_length(result, 2), 1.5_dp)
        call near(paratime_result_fallback_length(result), 0.0_dp)
        call expect(paratime_result_fine_solves(result) == 4 + 3 + 2 + 1)
        call expect(paratime_result_fine_count(result, PARATIME_COUNT_RHS) == 40)
        call expect(paratime_result_coarse_count(result, PARATIME_COUNT_RHS) >= 3)
        call expect(paratime_result_coarse_count(result, PARATIME_COUNT_RHS) <= 10)
        call expect(paratime_result_fine_seconds(result) > 0)
        call expect(paratime_result_coarse_seconds(result) > 0)
        call near(paratime_result_ideal_speedup(result), 1.0_dp)
        call near(paratime_result_model_speedup(result), 0.8_dp)
        call near(paratime_result_serial_work(result), 2.0_dp)
        call paratime_result_destroy(result)
    end subroutine

    subroutine one_iteration_leaves_the_coarse_pass()
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        real(dp) :: lower, upper
        solver = decay_solver()
        call ok(paratime_solver_set_keep_states(solver, .true.))
        call ok(paratime_solver_set_max_iterations(solver, 1))
        call expect(solve_decay(solver, result) == PARATIME_ERR_BUDGET)
        call expect(paratime_result_chunks(result) == 4)
        call expect(paratime_result_accepted_chunks(result) == 1)
        call near(paratime_result_final_time(result), 0.5_dp)
        call near(paratime_result_time(result, 3), 1.5_dp)
        call near(paratime_result_state(result, 3), start * g**3)
        call expect(all(is_nan(paratime_result_state(result, -1))))
        call near(paratime_result_jump(result, 2), jumps(2))
        call near(paratime_result_max_jump(result), jumps(1))
        call ok(paratime_result_error_bounds(result, 0.5_dp, 1.0_dp, lower, upper))
        call near([lower, upper], sum(jumps) / 4 * [1 / 1.5_dp, 4 * 1.875_dp])

        call ok(paratime_solver_set_max_iterations(solver, PARATIME_AUTO))
        call ok(paratime_solver_set_window(solver, 2))
        call refused(paratime_solver_set_correction(solver, 3), 'correction is 3')
        call refused(paratime_solver_set_correction_rank(solver, -2), 'rank is -2')
        call ok(paratime_solver_set_correction_rank(solver, PARATIME_AUTO))
        call ok(paratime_solver_set_correction(solver, PARATIME_CORRECTION_TANGENT))
        call ok(paratime_solver_set_error_estimate(solver, .true.))
        call ok(paratime_solver_set_error_level(solver, 1e-6_dp))
        call refused(paratime_solver_set_error_level(solver, -1.0_dp), 'level is -1')
        call ok(solve_decay(solver, result))
        call expect(paratime_result_error_estimate(result) < 1e-9_dp)
        call near(paratime_result_error_time(result), 2.0_dp)
        call expect(paratime_result_window_chunks(result, 1) == 2)
        call ok(paratime_solver_set_window(solver, PARATIME_AUTO))
        call ok(paratime_solver_set_chunks(solver, PARATIME_AUTO))
        call refused(paratime_solver_set_window(solver, -2), 'chunks is -2')
        call refused(paratime_solver_set_chunks(solver, -2), 'chunks is -2')
        call refused(paratime_solver_set_max_iterations(solver, -2), 'iterations is -2')
        call paratime_result_destroy(result)
        call refused(paratime_solve(solver, 0.0_dp, 2.0_dp, jumps, result), 'u0 has 3 elements')
        call expect(.not. paratime_associated(result))
        call paratime_solver_destroy(solver)
    end subroutine

    subroutine each_callback_has_its_own_variable()
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        type(record), target :: output, progress, guesses
        solver = decay_solver()
        call ok(paratime_solver_set_output(solver, 1.0_dp, record_output, output))
        call ok(paratime_solver_set_guess(solver, exact_guess, guesses))
        call ok(solve_decay(solver, result))
        call expect(paratime_result_iterations(result) == 1)
        call near(output%values(:output%count), [0.0_dp, start, 1.0_dp, start * f**2, 2.0_dp, &
            start * f**4])
        call near(guesses%values(:3), [0.5_dp, 1.0_dp, 1.5_dp])

        call ok(paratime_solver_set_output(solver, 1.0_dp))
        call ok(paratime_solver_set_guess(solver))
        call ok(paratime_solver_set_monitor(solver, record_progress, progress))
        call expect(solve_decay(solver, result) == PARATIME_ERR_CANCELLED .and. output%count == 9)
        call near(progress%values(:progress%count), [1.0_dp, 0.5_dp, jumps(1)])
        call ok(paratime_solver_set_monitor(solver))
        call ok(solve_decay(solver, result))
        call paratime_solver_cancel(solver)
        call expect(solve_decay(solver, result) == PARATIME_ERR_CANCELLED)
        call paratime_result_destroy(result)
        call paratime_solver_destroy(solver)
    end subroutine

    ! Checks the value and the weight after the first batch, and gives up the criterion.
    subroutine check_criterion(criterion, value, w, fine)
        type(paratime_criterion), intent(inout) :: criterion
        real(dp), intent(in) :: value, w
        type(paratime_propagator), intent(in), optional :: fine
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        solver = decay_solver(fine)
        call ok(paratime_solver_set_criterion(solver, criterion))
        call paratime_criterion_destroy(criterion)
        call ok(solve_decay(solver, result))
        call near(min(paratime_result_criterion_value(result, 1), huge(value)), value)
        call near(paratime_result_weight(result, 1), w)
        call paratime_result_destroy(result)
        call paratime_solver_destroy(solver)
    end subroutine

    subroutine criteria_give_the_values_of_their_formulas()
        real(dp), parameter :: eps = 1e-9_dp, halving = sum(jumps / [2, 4, 8]) / 4
        real(dp) :: w(2, 2, 3)
        type(paratime_criterion) :: criterion
        call ok(paratime_criterion_create_jump(criterion, eps, eps))
        call check_criterion(criterion, jumps(1), 1.0_dp)
        call ok(paratime_criterion_create_update(criterion, eps, eps))
        call check_criterion(criterion, huge(eps), 1.0_dp)
        call ok(paratime_criterion_create_proximity(criterion, eps, 2.0_dp))
        call check_criterion(criterion, halving, 2.0_dp)
        call ok(paratime_criterion_create_lyapunov(criterion, eps, log(4.0_dp)))
        call check_criterion(criterion, halving, 2.0_dp)
        call ok(paratime_criterion_create_local_lyapunov(criterion, eps))
        call check_criterion(criterion, sum(jumps) / 4, 1.0_dp)
        call ok(paratime_criterion_create_fine_error(criterion, 0.1_dp))
        call check_criterion(criterion, jumps(1), 1.0_dp)
        call ok(paratime_criterion_create_lipschitz(criterion, eps))
        call check_criterion(criterion, sum(jumps) / 4, 1.0_dp)
        w = 0
        w(1, 1, :) = [2, 3, 5]
        w(2, 2, :) = [2, 3, 5]
        call ok(paratime_criterion_create_matrix_proximity(criterion, eps, w))
        call check_criterion(criterion, sum(jumps * [2, 3, 5]) / 4, 1.0_dp)
        call refused(paratime_criterion_create_matrix_proximity(criterion, eps, w(:, :1, :)), &
            'is 2 by 1')
    end subroutine

    subroutine a_custom_criterion_sees_the_iterate()
        type(paratime_solver) :: solver
        type(paratime_solver), target :: owner
        type(paratime_criterion) :: criterion
        type(paratime_result) :: result
        owner = decay_solver()
        solver = owner
        call ok(paratime_criterion_create_custom(criterion, 0.0_dp, inspect, owner))
        call ok(paratime_solver_set_criterion(solver, criterion))
        call paratime_criterion_destroy(criterion)
        call ok(solve_decay(solver, result))
        call expect(paratime_result_iterations(result) == 2 .and. .not. paratime_associated(owner))
        call near(paratime_result_criterion_value(result, 2), 30.0_dp)
        call paratime_result_destroy(result)
    end subroutine

    subroutine norms_scales_and_costs_reach_the_solve()
        type(paratime_problem) :: problem
        type(paratime_propagator) :: fine
        type(paratime_criterion) :: default
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        integer, target :: factor
        factor = 3
        call ok(paratime_problem_create(problem, 2, decay))
        call ok(paratime_propagator_create_rk(fine, problem, paratime_tableau_find('euler'), &
            0.125_dp))
        call ok(paratime_problem_set_norm(problem, scaled_sum, factor))
        call paratime_problem_destroy(problem)
        call check_criterion(default, 21 * (f - g), 1.0_dp, fine)
        call paratime_propagator_destroy(fine)

        call ok(paratime_propagator_create_custom(fine, 2, fine_chunk))
        call ok(paratime_propagator_set_norm(fine, scaled_sum, factor))
        call check_criterion(default, 21 * (f - g), 1.0_dp, fine)
        call ok(paratime_propagator_set_norm(fine))
        call ok(paratime_propagator_set_scales(fine, start))
        call check_criterion(default, sqrt(2.0_dp) * (f - g), 1.0_dp, fine)

        call ok(paratime_propagator_set_cost(fine, 0.25_dp, 2.0_dp))
        solver = decay_solver(fine)
        call ok(solve_decay(solver, result))
        call near(paratime_result_model_speedup(result), 0.8_dp)
        call paratime_result_destroy(result)
        call paratime_solver_destroy(solver)
        call paratime_propagator_destroy(fine)
    end subroutine

    subroutine the_library_chooses_a_coarse_propagator()
        type(paratime_problem) :: problem
        type(paratime_propagator) :: fine
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        character(:), allocatable :: name
        call ok(paratime_problem_create(problem, 2, decay))
        call ok(paratime_propagator_create_rk(fine, problem, paratime_tableau_find('rk4'), 1e-4_dp))
        call ok(paratime_solver_create_auto(solver, fine))
        call paratime_propagator_destroy(fine)
        call paratime_problem_destroy(problem)
        call ok(paratime_solver_set_chunks(solver, 8))
        call ok(solve_decay(solver, result))
        call expect(all(abs(paratime_result_final_state(result) - start * exp(-2.0_dp)) < 1e-7_dp))
        call expect(paratime_result_coarse_step(result) > 1e-3_dp)
        name = paratime_tableau_name(paratime_result_coarse_tableau(result))
        call expect(len(name) > 0 .and. index(paratime_result_plan_text(result), name) > 0)
        call paratime_result_destroy(result)
        call paratime_solver_destroy(solver)
    end subroutine

    subroutine a_solver_keeps_its_added_levels()
        type(paratime_solver) :: solver
        type(paratime_propagator) :: added
        type(paratime_result) :: result
        integer :: level
        solver = decay_solver()
        do level = 2, 3
            added = decay_by('euler', 0.5_dp)
            call ok(paratime_solver_add_level(solver, added, 2))
            call refused(paratime_solver_add_level(solver, added, 1), 'factor is 1')
            call paratime_propagator_destroy(added)
        end do
        call ok(paratime_solver_set_chunks(solver, 16))
        call ok(paratime_solver_set_relaxation(solver, PARATIME_RELAX_FCF))
        call ok(paratime_solver_set_cycle(solver, PARATIME_CYCLE_F))
        call ok(paratime_solve(solver, 0.0_dp, 8.0_dp, start, result))
        call expect(all(abs(paratime_result_final_state(result) - start * f**16) < 1e-9_dp))
        call expect(paratime_result_iterations(result) <= 8)
        call expect(paratime_result_levels(result) == 4)
        call expect(paratime_result_level_count(result, 3, PARATIME_COUNT_RHS) > 0)
        call expect(paratime_result_level_count(result, -1, PARATIME_COUNT_RHS) == 0)
        call paratime_result_destroy(result)
        call paratime_solver_destroy(solver)
    end subroutine
end module

program test_solver
    use solver_tests
    implicit none
    call test('a full run is the serial one and counts its work')
    call a_full_run_is_the_serial_one_and_counts_its_work()
    call test('one iteration leaves the coarse pass')
    call one_iteration_leaves_the_coarse_pass()
    call test('each callback has its own variable')
    call each_callback_has_its_own_variable()
    call test('criteria give the values of their formulas')
    call criteria_give_the_values_of_their_formulas()
    call test('a custom criterion sees the iterate')
    call a_custom_criterion_sees_the_iterate()
    call test('norms scales and costs reach the solve')
    call norms_scales_and_costs_reach_the_solve()
    call test('the library chooses a coarse propagator')
    call the_library_chooses_a_coarse_propagator()
    call test('a solver keeps its added levels')
    call a_solver_keeps_its_added_levels()
    call finish()
end program
