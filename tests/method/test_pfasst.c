#include "problems/sine_heat.h"
#include "support/solve.h"

static paratime_propagator *make_sdc(paratime_problem *problem, size_t nodes, double step)
{
    paratime_propagator *sdc = NULL;
    assert_ok(paratime_propagator_create_sdc(&sdc, problem, nodes, step, 1e-10));
    return sdc;
}

/* Takes over both propagators. */
static solver_setup make_pfasst(paratime_propagator *fine, paratime_propagator *coarse,
                                size_t window)
{
    solver_setup setup = {.fine = fine, .coarse = coarse};
    assert_ok(paratime_solver_create_pfasst(&setup.solver, fine, coarse));
    assert_ok(paratime_solver_set_window(setup.solver, window));
    assert_ok(paratime_solver_set_keep_states(setup.solver, true));
    return setup;
}

/* Solves from t = 0, checks the end against serial SDC, and returns the iterations of a step. */
static double check_solve(const solver_setup *setup, double t1, const double *u0, double tolerance)
{
    const size_t dim = paratime_propagator_dim(setup->fine);
    double *u = memcpy(test_malloc(dim * sizeof *u), u0, dim * sizeof *u);
    assert_ok(paratime_propagate(setup->fine, 0, t1, u));
    paratime_result *result = setup_solve(setup, 0, t1, u0);
    assert_between(distance(dim, u, paratime_result_final_state(result)), 0, tolerance);
    const double iterations =
        (double)paratime_result_fine_solves(result) / (double)paratime_result_chunks(result);
    paratime_result_destroy(result);
    test_free(u);
    return iterations;
}

static int stiff_rod(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < 12; i++) {
        dudt[i] = 1e4 * ((i > 0 ? u[i - 1] : 1) - 2 * u[i] + (i < 11 ? u[i + 1] : 0));
    }
    return 0;
}

TEST(a_coarse_level_that_diverges_leaves_no_trace_where_the_residual_is_always_zero)
{
    for (int constant = 0; constant < 2; constant++) {
        paratime_problem *problem = NULL;
        assert_ok(paratime_problem_create(&problem, 12, stiff_rod, NULL));
        assert_ok(paratime_problem_set_constant_jacobian(problem, constant));
        const solver_setup setup =
            make_pfasst(make_sdc(problem, 1, 0.1), make_sdc(problem, 1, 0.1), 4);
        assert_ok(paratime_propagator_set_sdc_preconditioner(setup.coarse, "explicit-euler"));
        assert_ok(paratime_propagator_set_sdc_sweeps(setup.coarse, 6));
        check_solve(&setup, 1.6, (double[12]){1, 1, 1, 1, 1, 1}, 1e-8);
        setup_free(&setup);
        paratime_problem_destroy(problem);
    }
}

TEST(steps_that_the_times_cannot_hold_are_refused)
{
    paratime_problem *problem = NULL;
    paratime_result *result = NULL;
    assert_ok(paratime_problem_create(&problem, 12, stiff_rod, NULL));
    const solver_setup setup =
        make_pfasst(make_sdc(problem, 3, 2e-8), make_sdc(problem, 2, 2e-8), 4);
    assert_refused(paratime_solve(setup.solver, 1.7e9, 1.7e9 + 8e-6, (double[12]){1}, &result),
                   "rounding of t");
    setup_free(&setup);
    paratime_problem_destroy(problem);
}

/* ---- The heat equation, on grids of 511, 255 and 127 points. ---- */

static sine_heat grids[3];

static int open_grids(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(grids); i++) {
        assert_ok(sine_heat_open(&grids[i], 511U >> i, 8));
    }
    return 0;
}

static int close_grids(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(grids); i++) {
        sine_heat_close(&grids[i]);
    }
    return 0;
}

static paratime_propagator *make_coarser(size_t level, size_t nodes, paratime_transfer_fn up)
{
    paratime_propagator *inner = make_sdc(grids[level].problem, nodes, 0.25);
    paratime_propagator *reduced = NULL;
    assert_ok(paratime_propagator_create_reduced(&reduced, grids[level - 1].points, inner,
                                                 sine_heat_restrict, up, &grids[level - 1]));
    paratime_propagator_destroy(inner);
    return reduced;
}

static solver_setup make_heat(size_t window, paratime_transfer_fn up)
{
    return make_pfasst(make_sdc(grids[0].problem, 3, 0.25), make_coarser(1, 3, up), window);
}

/* Notes the iteration in which each of 16 steps retires. */
static int note_retired(size_t iteration, double accepted_time, double value, void *user)
{
    (void)value;
    size_t *retired = user;
    for (size_t step = 0; step < (size_t)(accepted_time / 0.25); step++) {
        retired[step] = retired[step] > 0 ? retired[step] : iteration;
    }
    return 0;
}

TEST(the_heat_equation_takes_the_iterations_and_has_the_error_that_pysdc_finds)
{
    for (size_t window = 1; window <= 16; window *= 2) {
        const solver_setup setup = make_heat(window, sine_heat_interpolate);
        size_t retired[16] = {0};
        assert_ok(paratime_solver_set_monitor(setup.solver, note_retired, retired));
        paratime_result *result = setup_solve(&setup, 0, 4, grids[0].shape);
        assert_int_equal(paratime_result_chunks(result), 16);
        assert_near(sine_heat_error(&grids[0], 4, paratime_result_final_state(result)), 1.350464e-4,
                    5e-11);
        for (size_t step = 0; step < 16; step++) {
            /* A step enters as soon as its place is free, and not with the next block. */
            const size_t entered = step >= window ? retired[step - window] : 0;
            /* pySDC does not count the fine sweep that ends its predictor. */
            assert_in_range(retired[step] - entered - 1, 4, 5);
        }
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(a_third_level_with_fewer_nodes_gives_the_same_answer_and_is_counted)
{
    const solver_setup setup = make_heat(4, sine_heat_interpolate);
    paratime_propagator *third = make_coarser(2, 2, sine_heat_interpolate);
    assert_ok(paratime_solver_add_level(setup.solver, third, 1));
    paratime_propagator_destroy(third);
    assert_between(check_solve(&setup, 4, grids[0].shape, 1e-8), 1, 8);
    paratime_result *result = setup_solve(&setup, 0, 4, grids[0].shape);
    assert_int_equal(paratime_result_levels(result), 3);
    for (size_t level = 0; level < 3; level++) {
        /* A sweep calls both parts of f at two or more nodes. */
        assert_true(paratime_result_level_count(result, level, PARATIME_COUNT_RHS) >=
                    4 * paratime_result_fine_solves(result));
    }
    paratime_result_destroy(result);
    setup_free(&setup);
}

/* As with boundary values that are not zero. */
static int interpolate_with_offset(double t, const double *from, double *to, void *user)
{
    sine_heat_interpolate(t, from, to, user);
    to[0] += 1 + t;
    return 0;
}

TEST(an_affine_interpolation_does_as_well_as_a_linear_one)
{
    const solver_setup linear = make_heat(4, sine_heat_interpolate);
    const solver_setup affine = make_heat(4, interpolate_with_offset);
    const double iterations = check_solve(&linear, 4, grids[0].shape, 1e-8);
    assert_near(check_solve(&affine, 4, grids[0].shape, 1e-8), iterations, 0.5);
    setup_free(&linear);
    setup_free(&affine);
}

/* ---- A pendulum, which forgets no error. ---- */

typedef struct fault {
    double after; /* the time from which the callback returns `code` */
    int code;
    double factor; /* on f */
} fault;

static const double released[] = {1, 0};

static int pendulum(double t, const double *u, double *dudt, void *user)
{
    const fault *flaw = user;
    dudt[0] = (flaw != NULL ? flaw->factor : 1) * u[1];
    dudt[1] = (flaw != NULL ? flaw->factor : 1) * -sin(u[0]);
    return flaw != NULL && t > flaw->after ? flaw->code : 0;
}

static paratime_propagator *make_level(paratime_rhs_fn rhs, void *user, size_t nodes, double step)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, 2, rhs, user));
    paratime_propagator *sdc = make_sdc(problem, nodes, step);
    paratime_problem_destroy(problem);
    return sdc;
}

static solver_setup make_pendulum(fault *fine, fault *coarse, size_t window)
{
    return make_pfasst(make_level(pendulum, fine, 4, 0.125), make_level(pendulum, coarse, 2, 0.125),
                       window);
}

TEST(any_nodes_and_sweeps_give_the_serial_answer_in_either_direction)
{
    static const char *const names[] = {"lu", "explicit-euler", "min-sr-ns"};
    for (size_t i = 0; i < 4 * COUNT(names); i++) {
        const solver_setup setup = make_pendulum(NULL, NULL, 8);
        assert_ok(paratime_propagator_set_sdc_nodes(setup.fine, i & 1 ? "lobatto" : "radau"));
        assert_ok(paratime_propagator_set_sdc_nodes(setup.coarse, i & 2 ? "lobatto" : "radau"));
        assert_ok(paratime_propagator_set_sdc_preconditioner(setup.fine, names[i / 4]));
        assert_ok(paratime_propagator_set_sdc_sweeps(setup.coarse, 1 + i / 4));
        /* One step retiring in each iteration would make it 7.1. */
        assert_between(check_solve(&setup, i % 3 == 0 ? -4 : 3.9, released, 1e-8), 1, 6);
        setup_free(&setup);
    }
}

TEST(workers_change_no_bit_and_are_the_default_window)
{
    const solver_setup setup = make_pendulum(NULL, NULL, 7);
    paratime_result *alone = setup_solve(&setup, 0, 5, released);
    for (size_t workers = 3; workers <= 7; workers += 4) {
        setup_set_workers(&setup, workers);
        assert_ok(paratime_solver_set_window(setup.solver, workers == 7 ? PARATIME_AUTO : 7));
        paratime_result *result = setup_solve(&setup, 0, 5, released);
        assert_same_result(alone, result);
        paratime_result_destroy(result);
    }
    /* A new step takes the place of each that retires, so the window never empties to refill. */
    for (size_t k = 2; k <= paratime_result_iterations(alone); k++) {
        assert_true(paratime_result_window_chunks(alone, k) <=
                    paratime_result_window_chunks(alone, k - 1));
    }
    paratime_result_destroy(alone);
    setup_free(&setup);
}

TEST(every_criterion_also_waits_for_the_residuals)
{
    paratime_criterion *fine_error = NULL;
    assert_ok(paratime_criterion_create_fine_error(&fine_error, 0.1));
    paratime_criterion *criteria[] = {jump_criterion(0, 0),
                                      jump_criterion(1, 1),
                                      update_criterion(1e-12, 1e-9),
                                      proximity_criterion(1e-10, 1),
                                      lyapunov_criterion(1e-10, 1),
                                      lipschitz_criterion(1e-10),
                                      fine_error,
                                      NULL};
    for (size_t i = 0; criteria[i] != NULL; i++) {
        const solver_setup setup = make_pendulum(NULL, NULL, 6);
        setup_set_criterion(&setup, criteria[i]);
        check_solve(&setup, 3, released, 1e-7);
        assert_ok(paratime_solver_set_window(setup.solver, 24));
        paratime_result *result = setup_solve(&setup, 0, 3, released);
        assert_near(recomputed_max_jump(&setup, result), paratime_result_max_jump(result), 3e-10);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

static int oscillator(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = -u[0];
    return 0;
}

static int check_sample(double t, const double *u, void *user)
{
    size_t *count = user;
    assert_near(t, 0.03125 * (double)*count, 1e-14);
    ++*count;
    assert_near(u[0], cos(t), 2e-8);
    return 0;
}

TEST(output_comes_from_the_polynomials_at_no_cost_in_calls)
{
    const solver_setup setup =
        make_pfasst(make_level(oscillator, NULL, 4, 0.1), make_level(oscillator, NULL, 2, 0.1), 5);
    paratime_result *plain = setup_solve(&setup, 0, 2, released);
    size_t count = 0;
    assert_ok(paratime_solver_set_output(setup.solver, 0.03125, check_sample, &count));
    paratime_result *result = setup_solve(&setup, 0, 2, released);
    assert_int_equal(count, 65);
    assert_same_result(plain, result);
    assert_int_equal(paratime_result_fine_count(plain, PARATIME_COUNT_RHS),
                     paratime_result_fine_count(result, PARATIME_COUNT_RHS));
    paratime_result_destroy(plain);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_coarse_level_that_refuses_or_misleads_is_survived)
{
    fault flaws[] = {{-1, 1, 1}, {1, 1, 1}, {0, 0, NAN}, {0, 0, -40}, {0, 0, 1e6}};
    for (size_t i = 0; i < COUNT(flaws); i++) {
        const solver_setup setup = make_pendulum(NULL, &flaws[i], 5);
        assert_ok(paratime_propagator_set_sdc_preconditioner(setup.coarse, "explicit-euler"));
        check_solve(&setup, 2, released, 1e-8);
        setup_free(&setup);
    }
}

/* The solve fails, and its result holds a part of the solution that ends by `latest`. */
static void check_failure(const solver_setup *setup, paratime_status status, const char *words,
                          double earliest, double latest)
{
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup->solver, 0, 8, released, &result), status, words);
    assert_between(paratime_result_final_time(result), earliest, latest);
    double u[] = {released[0], released[1]};
    assert_ok(paratime_propagate(setup->fine, 0, paratime_result_final_time(result), u));
    assert_between(distance(2, u, paratime_result_final_state(result)), 0, 1e-8);
    paratime_result_destroy(result);
    setup_free(setup);
}

static int cancel_late(size_t iteration, double accepted_time, double value, void *solver)
{
    (void)iteration, (void)value;
    if (accepted_time >= 1) {
        paratime_solver_cancel(solver);
    }
    return 0;
}

TEST(a_solve_that_stops_says_why_and_keeps_what_was_accepted)
{
    solver_setup setup = make_pendulum(&(fault){2, 1, 1}, NULL, 4);
    check_failure(&setup, PARATIME_ERR_CALLBACK, "fine solve, chunk 17", 2, 2);
    setup = make_pendulum(NULL, &(fault){2, -3, 1}, 4);
    check_failure(&setup, PARATIME_ERR_CALLBACK, "coarse level, chunk 17", 1.5, 2);
    setup = make_pendulum(NULL, NULL, 4);
    assert_ok(paratime_solver_set_monitor(setup.solver, cancel_late, setup.solver));
    check_failure(&setup, PARATIME_ERR_CANCELLED, "cancelled", 1, 1.5);
    setup = make_pendulum(NULL, NULL, 4);
    assert_ok(paratime_solver_set_max_iterations(setup.solver, 1));
    check_failure(&setup, PARATIME_ERR_BUDGET, "limit of 1", 0, 0);
    setup = make_pendulum(&(fault){0, 0, 1e3}, NULL, 4);
    assert_ok(paratime_propagator_set_sdc_preconditioner(setup.fine, "explicit-euler"));
    check_failure(&setup, PARATIME_ERR_STEP, "sweeps of SDC did not converge", 0, 0);
}

TEST(levels_that_do_not_fit_are_refused)
{
    const solver_setup setup = make_pendulum(NULL, NULL, 4);
    paratime_propagator *misfits[] = {
        make_rk(2, pendulum, NULL, "rk4", 0.125), make_level(pendulum, NULL, 2, 0.25),
        make_level(pendulum, NULL, 5, 0.125), make_sdc(grids[0].problem, 2, 0.125)};
    static const char *const words[] = {"neither SDC", "the step 0.25", "5 nodes", "dimension 511"};
    paratime_solver *solver = NULL;
    assert_refused(paratime_solver_create_pfasst(&solver, misfits[0], setup.coarse),
                   "fine is not SDC");
    assert_refused(paratime_solver_create_pfasst(&solver, setup.fine, NULL), "coarse is NULL");
    for (size_t i = 0; i < COUNT(words); i++) {
        assert_refused(paratime_solver_create_pfasst(&solver, setup.fine, misfits[i]), words[i]);
        assert_null(solver);
        assert_refused(paratime_solver_add_level(setup.solver, misfits[i], 1), words[i]);
        paratime_propagator_destroy(misfits[i]);
    }
    assert_refused(paratime_solver_add_level(setup.solver, setup.coarse, 2), "factor is 2");
    setup_free(&setup);
}

static int guess_nothing(size_t n, double t, double *u, void *user)
{
    (void)n, (void)t, (void)u, (void)user;
    return 1;
}

static void assert_solve_refused(const solver_setup *setup, const char *words)
{
    paratime_result *result = NULL;
    assert_refused(paratime_solve(setup->solver, 0, 1, released, &result), words);
    assert_null(result);
}

TEST(settings_with_no_meaning_are_refused_by_name)
{
    const solver_setup setup = make_pendulum(NULL, NULL, 4);
    paratime_solver *solver = setup.solver;
    assert_refused(paratime_solver_set_relaxation(solver, PARATIME_RELAX_FCF), "PFASST");
    assert_refused(paratime_solver_set_cycle(solver, PARATIME_CYCLE_F), "PFASST");
    assert_ok(paratime_solver_set_chunks(solver, 4));
    assert_solve_refused(&setup, "the span has 8");
    assert_ok(paratime_solver_set_chunks(solver, 8));
    paratime_report *report = NULL;
    size_t iterations = 0;
    assert_refused(paratime_analyse(solver, 0, 1, released, &report), "PFASST");
    assert_ok(paratime_predict_iterations(solver, 0, 1, released, &iterations));
    paratime_result *solved = setup_solve(&setup, 0, 1, released);
    assert_int_equal(iterations, paratime_result_iterations(solved));
    paratime_result_destroy(solved);
    assert_ok(paratime_solver_set_correction(solver, PARATIME_CORRECTION_SECANT));
    assert_solve_refused(&setup, "a correction");
    assert_ok(paratime_solver_set_correction(solver, PARATIME_CORRECTION_PLAIN));
    assert_ok(paratime_solver_set_guess(solver, guess_nothing, NULL));
    assert_solve_refused(&setup, "a guess");
    assert_ok(paratime_solver_set_guess(solver, NULL, NULL));
    assert_ok(paratime_propagator_set_sdc_sweeps(setup.fine, 3));
    assert_solve_refused(&setup, "fine has a set number of sweeps");
    assert_ok(paratime_propagator_set_sdc_sweeps(setup.fine, PARATIME_AUTO));
    assert_ok(paratime_propagator_set_sdc_nodes(setup.coarse, "gauss"));
    assert_solve_refused(&setup, "coarse has Gauss nodes");
    assert_ok(paratime_propagator_set_sdc_nodes(setup.coarse, "radau"));
    check_solve(&setup, 1, released, 1e-8);
    paratime_result_destroy(setup_solve(&setup, 1, 1, released));
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            a_coarse_level_that_diverges_leaves_no_trace_where_the_residual_is_always_zero),
        cmocka_unit_test(steps_that_the_times_cannot_hold_are_refused),
        cmocka_unit_test(the_heat_equation_takes_the_iterations_and_has_the_error_that_pysdc_finds),
        cmocka_unit_test(a_third_level_with_fewer_nodes_gives_the_same_answer_and_is_counted),
        cmocka_unit_test(an_affine_interpolation_does_as_well_as_a_linear_one),
        cmocka_unit_test(any_nodes_and_sweeps_give_the_serial_answer_in_either_direction),
        cmocka_unit_test(workers_change_no_bit_and_are_the_default_window),
        cmocka_unit_test(every_criterion_also_waits_for_the_residuals),
        cmocka_unit_test(output_comes_from_the_polynomials_at_no_cost_in_calls),
        cmocka_unit_test(a_coarse_level_that_refuses_or_misleads_is_survived),
        cmocka_unit_test(a_solve_that_stops_says_why_and_keeps_what_was_accepted),
        cmocka_unit_test(levels_that_do_not_fit_are_refused),
        cmocka_unit_test(settings_with_no_meaning_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, open_grids, close_grids);
}
