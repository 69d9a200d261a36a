! Formulas, estimates, reports and statistics, against closed forms and values from NumPy.
module analysis_tests
    use models
    implicit none

contains

    integer function swelling(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        dudt = t * u
        code = 0
    end function

    subroutine contraction_factors_are_geometric_sums()
        real(dp) :: x, q
        integer :: k
        call ok(paratime_transport_factor(2.0_dp, 3, x))
        call near(x, 7.0_dp)
        call ok(paratime_beta_bound(2.0_dp, 0.5_dp, 3, x))
        call near(x, 3.5_dp)
        call ok(paratime_log_beta_bound(2.0_dp, 0.5_dp, 3, x))
        call near(x, log(3.5_dp))
        call ok(paratime_weighted_beta_bound(2.0_dp, 0.5_dp, 3, 4.0_dp, x))
        call near(x, 1.75_dp / 8)
        call refused(paratime_beta_bound(2.0_dp, 0.5_dp, -3, x), 'chunks is -3')
        call ok(paratime_outer_radius(1e-9_dp, 0.1_dp, 3, 2.0_dp, x))
        call near(x, 0.56234132519_dp, 1e-10_dp)
        call ok(paratime_iterations_needed(0.5_dp, 1e-9_dp, 0.1_dp, 2.0_dp, k))
        call expect(k == 3)
        call ok(paratime_iterations_needed(0.5_dp, 1e-9_dp, 2.0_dp, 1.0_dp, k))
        call expect(k == PARATIME_NO_CONTRACTION)
        call ok(paratime_iterations_needed(0.5_dp, 1e-9_dp, 1 - 1e-12_dp, 1.0_dp, k))
        call expect(k == huge(k))
        call ok(paratime_observed_order([1e-1_dp, 3e-2_dp, 27e-4_dp], q, x))
        call near([q, x], [2.0_dp, 3.0_dp], 1e-12_dp)
    end subroutine

    subroutine the_mismatch_of_rk4_is_that_of_numpy()
        real(dp), parameter :: h = 1e-4_dp, xi = 100, mu = 43.4_dp, nu = 768
        type(paratime_tableau) :: rk4
        real(dp) :: x, c(3)
        logical :: applies
        rk4 = paratime_tableau_find('rk4')
        call ok(paratime_mismatch_bound(rk4, rk4, h, xi, 2, mu, nu, x))
        call near(x, 2.76725416309_dp, 1e-10_dp)
        call ok(paratime_mismatch_constants(rk4, rk4, xi, 2, mu, nu, c(1), c(2), c(3)))
        call near(c, [516.397779494_dp, 69.6830576143_dp, 148.5_dp], 1e-10_dp)
        call ok(paratime_mismatch_step_limit(rk4, rk4, xi, mu, x))
        call near(x, 2.30414746544e-4_dp, 1e-10_dp)
        call ok(paratime_mismatch_applies(rk4, rk4, h, xi, 2, mu, applies))
        call expect(applies)
        call ok(paratime_mismatch_applies(rk4, rk4, h, xi, 3, mu, applies))
        call expect(.not. applies)
    end subroutine

    subroutine states_are_columns()
        real(dp), parameter :: states(2, 3) = reshape([3, 4, 0, 8, 24, 0], [2, 3])
        real(dp) :: x, c_n
        integer :: regime
        call ok(paratime_weighted_norm(states, 2.0_dp, 1.0_dp, x))
        call near(x, 2.5_dp + 2 + 3)
        call ok(paratime_proximity([5.0_dp, 8.0_dp, 24.0_dp], 2.0_dp, x))
        call near(x, 2.5_dp)
        call ok(paratime_equivalence_constants(4.0_dp, 2.0_dp, 3, x, c_n, regime))
        call near([x, c_n], [1 / 3.0_dp, 21.0_dp])
        call expect(regime == PARATIME_REGIME_UNSTABLE)
        call ok(paratime_wasserstein(states(1, :), [0.0_dp], x))
        call near(x, 9.0_dp)
        call ok(paratime_mean_wasserstein(states, 0 * states(:, :1), x))
        call near(x, (9 + 4) / 2.0_dp)
        call refused(paratime_mean_wasserstein(states, transpose(states), x), 'b has 3 elements')
    end subroutine

    subroutine a_derivative_has_a_row_for_each_component()
        type(linear), target :: model
        type(paratime_problem) :: problem
        type(paratime_propagator) :: euler
        real(dp) :: matrix(3, 2), exponents(2)
        allocate (model%a, source=reshape([1.0_dp, 0.0_dp, 5.0_dp, -0.5_dp], [2, 2]))
        call ok(paratime_problem_create(problem, 2, linear_rhs, model))
        call ok(paratime_propagator_create_rk(euler, problem, paratime_tableau_find('euler'), &
            1.0_dp))
        call ok(paratime_chunk_derivative(euler, 0.0_dp, 1.0_dp, start, matrix(:2, :)))
        call near(matrix(1, :), [2.0_dp, 5.0_dp], 1e-6_dp)
        call near(matrix(2, 2), 0.5_dp, 1e-6_dp)
        call refused(paratime_chunk_derivative(euler, 0.0_dp, 1.0_dp, start, matrix), 'is 3 by 2')
        call ok(paratime_lyapunov_spectrum(euler, 0.0_dp, 400.0_dp, 0 * start, 400, exponents))
        call near(exponents, log([2.0_dp, 0.5_dp]), 1e-2_dp)
        call paratime_propagator_destroy(euler)
        call paratime_problem_destroy(problem)
    end subroutine

    subroutine estimates_find_the_factors_of_a_decay()
        type(paratime_problem) :: problem
        type(paratime_propagator) :: fine, coarse
        type(paratime_pool) :: pool
        real(dp) :: x(4)
        fine = decay_by('euler', 0.125_dp)
        coarse = decay_by('euler', 0.5_dp)
        call ok(paratime_pool_create(pool, 2))
        call ok(paratime_chunk_norms(fine, coarse, 0.0_dp, 2.0_dp, start, 4, x(1), x(2), x(3), &
            pool))
        call near(x(:3), [fine_factor, coarse_factor, fine_factor - coarse_factor], 1e-6_dp)
        call ok(paratime_finite_time_exponents(fine, 0.0_dp, 2.0_dp, start, x))
        call near(x, spread(2 * log(fine_factor), 1, 4), 1e-6_dp)
        call ok(paratime_lyapunov_exponent(coarse, 0.0_dp, 2.0_dp, start, 4, x(1), pool=pool))
        call near(x(1), 2 * log(coarse_factor), 1e-6_dp)
        call refused(paratime_lyapunov_exponent(fine, 0.0_dp, 2.0_dp, start, -4, x(1)), 'is -4')
        call refused(paratime_lyapunov_exponent(fine, 0.0_dp, 2.0_dp, x(2:), 4, x(1)), 'u0 has 3')
        call ok(paratime_problem_create(problem, 2, swelling))
        call ok(paratime_jacobian_bounds(problem, coarse, 0.0_dp, 2.0_dp, start, 4, x(1), x(2)))
        call near(x(:2), [2.0_dp, 1.0_dp], 1e-6_dp)
        call paratime_problem_destroy(problem)
        call paratime_pool_destroy(pool)
        call paratime_propagator_destroy(fine)
        call paratime_propagator_destroy(coarse)
    end subroutine

    subroutine a_report_foresees_a_full_run()
        type(paratime_solver) :: solver
        type(paratime_report) :: report
        real(dp) :: step
        integer :: iterations
        solver = decay_solver()
        iterations = 0
        call ok(paratime_predict_iterations(solver, 0.0_dp, 2.0_dp, start, iterations))
        call refused(paratime_predict_iterations(solver, 0.0_dp, 2.0_dp, start(:1), iterations), &
            'u0 has 1')
        call expect(iterations == 4)
        call ok(paratime_analyse(solver, 0.0_dp, 2.0_dp, start, report))
        call near(paratime_report_value(report, PARATIME_REPORT_BETA), &
            1.875_dp * (fine_factor - coarse_factor), 1e-6_dp)
        call expect(paratime_report_chunks(report) == 4)
        call expect(paratime_report_error_iterations(report) == 4)
        call expect(paratime_report_iterations(report) == 4)
        call expect(paratime_report_mismatch_applies(report))
        call expect(.not. paratime_report_in_outer_ball(report))
        call expect(index(paratime_report_text(report), new_line('a')) > 0)
        call paratime_report_destroy(report)
        call refused(paratime_analyse(solver, 0.0_dp, 2.0_dp, start(:1), report), 'u0 has 1')
        call ok(paratime_design_coarse_step(solver, 0.0_dp, 2.0_dp, start, 100.0_dp, 2, step))
        call near(step, 0.5_dp)
        call refused(paratime_design_coarse_step(solver, 0.0_dp, 2.0_dp, start, 1.0_dp, -2, &
            step), 'iterations is -2')
        call paratime_solver_destroy(solver)
    end subroutine
end module

program test_analysis
    use analysis_tests
    implicit none
    call test('contraction factors are geometric sums')
    call contraction_factors_are_geometric_sums()
    call test('the mismatch of rk4 is that of numpy')
    call the_mismatch_of_rk4_is_that_of_numpy()
    call test('states are columns')
    call states_are_columns()
    call test('a derivative has a row for each component')
    call a_derivative_has_a_row_for_each_component()
    call test('estimates find the factors of a decay')
    call estimates_find_the_factors_of_a_decay()
    call test('a report foresees a full run')
    call a_report_foresees_a_full_run()
    call finish()
end program
