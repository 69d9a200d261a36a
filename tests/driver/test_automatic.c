/* paratime_solver_create_auto, and what automatic choices may cost, by counts. */
#include "problems/problems.h"
#include "support/solve.h"

static paratime_propagator *suite_fine(const suite_problem *problem)
{
    paratime_propagator *fine = NULL;
    assert_ok(suite_create_propagator(&fine, problem, problem->fine));
    return fine;
}

static paratime_result *solve_suite(const solver_setup *setup, const suite_problem *problem)
{
    double u0[SUITE_MAX_DIM];
    suite_initial_state(problem, u0);
    return setup_solve(setup, 0, problem->span, u0);
}

static void assert_says(const paratime_result *result, const char *words)
{
    if (strstr(paratime_result_plan_text(result), words) == NULL) {
        fail_msg("\"%s\" lacks \"%s\"", paratime_result_plan_text(result), words);
    }
}

TEST(every_problem_of_the_suite_is_solved_to_the_tolerance)
{
    size_t iterated = 0;
    for (size_t i = 0; i < SUITE_PROBLEMS; i++) {
        const solver_setup setup = setup_make(suite_fine(suite_problems[i]), NULL, PARATIME_AUTO);
        setup_set_criterion(&setup, jump_criterion(1e-8, 0));
        setup_set_workers(&setup, 4);
        paratime_result *result = solve_suite(&setup, suite_problems[i]);
        assert_between(recomputed_max_jump(&setup, result), 0, 1e-8);
        const paratime_tableau *chosen = paratime_result_coarse_tableau(result);
        assert_says(result, chosen != NULL ? paratime_tableau_name(chosen) : "because");
        assert_int_equal(chosen != NULL, paratime_result_coarse_step(result) > 0);
        iterated += paratime_result_fallback_length(result) < suite_problems[i]->span / 2;
        paratime_result_destroy(result);
        setup_free(&setup);
    }
    assert_true(iterated > SUITE_PROBLEMS / 2);
}

TEST(a_smooth_problem_gets_a_cheap_coarse_propagator_that_needs_few_corrections)
{
    const solver_setup setup = setup_make(suite_fine(&suite_rossler), NULL, PARATIME_AUTO);
    paratime_result *result = solve_suite(&setup, &suite_rossler);
    assert_true(paratime_tableau_is_explicit(paratime_result_coarse_tableau(result)));
    assert_true(paratime_result_coarse_step(result) >
                100 * suite_rossler.span / suite_rossler.fine.steps);
    assert_true(paratime_result_fine_solves(result) < 2.5 * (double)paratime_result_chunks(result));
    paratime_result_destroy(result);
    setup_free(&setup);
}

/* Takes over the setup. Returns its solve on two workers, which may call f for the fine propagator
 * up to `most` times as often as the serial one on one worker. */
static paratime_result *solve_within(solver_setup setup, const suite_problem *problem, double most)
{
    paratime_result *serial = solve_suite(&setup, problem);
    setup_set_workers(&setup, 2);
    paratime_result *result = solve_suite(&setup, problem);
    assert_between((double)paratime_result_fine_count(result, PARATIME_COUNT_RHS) /
                       (double)paratime_result_fine_count(serial, PARATIME_COUNT_RHS),
                   1, most);
    paratime_result_destroy(serial);
    setup_free(&setup);
    return result;
}

TEST(guesses_on_which_newtons_method_fails_cost_little_of_the_run)
{
    paratime_propagator *coarse = NULL;
    assert_ok(suite_create_propagator(&coarse, &suite_hires, suite_hires.bad));
    const solver_setup setup = setup_make(suite_fine(&suite_hires), coarse, PARATIME_AUTO);
    paratime_result_destroy(solve_within(setup, &suite_hires, 1.15));
}

/* Errors decay at first from most of these, and only later grow. */
TEST(a_transient_does_not_make_a_long_chaotic_run_step_serially)
{
    for (int start = 0; start < 4; start++) {
        paratime_propagator *fine = NULL, *coarse = NULL;
        const double span = 10 * suite_lorenz.span;
        assert_ok(suite_create_propagator(&fine, &suite_lorenz,
                                          (suite_method){"rk4", suite_lorenz.span * 1e4, 0}));
        assert_ok(suite_create_propagator(&coarse, &suite_lorenz,
                                          (suite_method){"rk4", suite_lorenz.span * 1e2, 0}));
        const solver_setup setup = setup_make(fine, coarse, PARATIME_AUTO);
        setup_set_criterion(&setup, jump_criterion(1e-9, 0));
        paratime_result *result = setup_solve(&setup, 0, span, (double[]){3.8 + start, 3, -14});
        assert_near(paratime_result_fallback_length(result), 0, 0);
        assert_between((double)paratime_result_fine_solves(result) /
                           (double)paratime_result_chunks(result),
                       1, 2.5);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

enum {
    POINTS = 63
};

static int heat(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < POINTS; i++) {
        const double sides = (i > 0 ? u[i - 1] : 0) + (i + 1 < POINTS ? u[i + 1] : 0);
        dudt[i] = (sides - 2 * u[i]) * (POINTS + 1) * (POINTS + 1) / 16;
    }
    return 0;
}

static paratime_propagator *make_heat(const char *method, double step)
{
    paratime_problem *problem = NULL;
    paratime_propagator *made = NULL;
    assert_ok(paratime_problem_create(&problem, POINTS, heat, NULL));
    assert_ok(paratime_problem_set_banded_jacobian(problem, 1, 1, NULL));
    assert_ok(paratime_propagator_create_rk(&made, problem, paratime_tableau_find(method), step));
    paratime_problem_destroy(problem);
    return made;
}

/* The calls of f on the critical path, if each chunk of a batch has a worker. */
static double critical_calls(const paratime_result *result, double step)
{
    double calls = (double)paratime_result_coarse_count(result, PARATIME_COUNT_RHS);
    for (size_t k = 1; k <= paratime_result_iterations(result); k++) {
        calls += paratime_result_window_length(result, k) /
                 (double)paratime_result_window_chunks(result, k) / step;
    }
    return calls;
}

TEST(many_workers_gain_on_heat_with_a_given_or_a_chosen_implicit_method)
{
    const double step = 0.4 * 16 / (POINTS + 1) / (POINTS + 1);
    const double steps = 1 << 16;
    double u0[POINTS];
    for (size_t i = 0; i < POINTS; i++) {
        u0[i] = (double)((i + 1) * (POINTS - i)) / (POINTS * POINTS);
    }
    for (int given = 0; given < 2; given++) {
        const solver_setup setup =
            setup_make(make_heat("euler", step),
                       given ? make_heat("backward-euler", 1024 * step) : NULL, PARATIME_AUTO);
        setup_set_workers(&setup, 32);
        setup_set_criterion(&setup, jump_criterion(1e-9, 0));
        paratime_result *result = setup_solve(&setup, 0, steps * step, u0);
        const double calls = critical_calls(result, step);
        assert_between(steps / calls, 2, 32);
        if (given) {
            assert_null(paratime_result_coarse_tableau(result));
            assert_says(result, "the given coarse propagator");
        } else {
            assert_false(paratime_tableau_is_explicit(paratime_result_coarse_tableau(result)));
        }
        assert_ok(paratime_solver_set_chunks(setup.solver, 32));
        paratime_result *manual = setup_solve(&setup, 0, steps * step, u0);
        /* With levels most coarse calls are parallel, which only the result's own model knows. */
        const double ratio =
            paratime_result_levels(result) > 2
                ? paratime_result_model_speedup(result) / paratime_result_model_speedup(manual)
                : critical_calls(manual, step) / calls;
        assert_between(ratio, 0.7, INFINITY);
        paratime_result_destroy(manual);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(set_chunks_and_window_give_the_same_bits_on_any_workers_with_every_kind)
{
    const char *const methods[] = {"rk4", "sdirk2", "dop853", "radau5"};
    for (size_t i = 0; i < COUNT(methods); i++) {
        paratime_propagator *fine = NULL;
        const suite_method method = {methods[i], i < 2 ? 20000 : 0, 1e-11};
        assert_ok(suite_create_propagator(&fine, &suite_brusselator, method));
        const solver_setup setup = setup_make(fine, NULL, 96);
        assert_ok(paratime_solver_set_window(setup.solver, 16));
        paratime_result *alone = solve_suite(&setup, &suite_brusselator);
        setup_set_workers(&setup, 3);
        paratime_result *shared = solve_suite(&setup, &suite_brusselator);
        assert_same_result(alone, shared);
        assert_true(paratime_result_iterations(alone) < 64);
        paratime_result_destroy(alone);
        paratime_result_destroy(shared);
        setup_free(&setup);
    }
}

static int robertson(double t, const double *u, double *dudt, void *calls)
{
    (void)t;
    dudt[0] = -0.04 * u[0] + 1e4 * u[1] * u[2];
    dudt[2] = 3e7 * u[1] * u[1];
    dudt[1] = -dudt[0] - dudt[2];
    return ++*(size_t *)calls > 1000000 ? -1 : 0;
}

TEST(set_chunks_do_not_make_it_try_an_explicit_method_on_a_stiff_problem)
{
    size_t calls = 0;
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(paratime_problem_create(&problem, 3, robertson, &calls));
    assert_ok(paratime_propagator_create_adaptive(&fine, problem, paratime_tableau_find("radau5"),
                                                  1e-12, 1e-8));
    paratime_problem_destroy(problem);
    const solver_setup setup = setup_make(fine, NULL, 16);
    paratime_result *result = setup_solve(&setup, 0, 1e7, (double[]){1, 0, 0});
    assert_false(paratime_tableau_is_explicit(paratime_result_coarse_tableau(result)));
    paratime_result_destroy(result);
    setup_free(&setup);
}

/* u' = a(t) u_xx + sin(t) on a grid of unit spacing, where a rises from 1 to 401 by t = 4. */
static int stiffening(double t, const double *u, double *dudt, void *user)
{
    const size_t dim = *(const size_t *)user;
    for (size_t i = 0; i < dim; i++) {
        const double neighbours = (i > 0 ? u[i - 1] : 0) + (i + 1 < dim ? u[i + 1] : 0);
        dudt[i] = (1 + 25 * t * t) * (neighbours - 2 * u[i]) + sin(t);
    }
    return 0;
}

TEST(set_chunks_get_a_new_coarse_propagator_where_the_problem_turns_stiff)
{
    size_t dim = 10;
    const solver_setup setup =
        setup_make(make_rk(dim, stiffening, &dim, "sdirk2", 1e-2), NULL, 100);
    setup_set_criterion(&setup, jump_criterion(1e-9, 0));
    paratime_result *result = setup_solve(&setup, 0, 4, (double[10]){1, 1, 1});
    assert_between(recomputed_max_jump(&setup, result), 0, 1e-9);
    assert_in_range(paratime_result_iterations(result), 2, 20);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(set_chunks_get_no_dense_matrix_that_is_too_large_or_costs_more_than_explicit_steps)
{
    size_t dims[] = {500, PARATIME_MAX_DENSE_ORDER + 1};
    static const double u0[PARATIME_MAX_DENSE_ORDER + 1] = {1};
    for (size_t i = 0; i < COUNT(dims); i++) {
        const solver_setup setup =
            setup_make(make_rk(dims[i], stiffening, &dims[i], "euler", 1e-3), NULL, 2);
        paratime_result *result = setup_solve(&setup, 4, 4.2, u0);
        assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_FACTORISATION), 0);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(a_guess_through_a_close_encounter_may_cost_only_a_part_of_a_short_run)
{
    const solver_setup setup = setup_make(suite_fine(&suite_pleiades), NULL, PARATIME_AUTO);
    paratime_result *result = solve_within(setup, &suite_pleiades, 1.2);
    assert_non_null(paratime_result_coarse_tableau(result));
    paratime_result_destroy(result);
}

TEST(it_solves_backwards_and_over_no_time)
{
    const solver_setup setup = setup_make(suite_fine(&suite_rigid_body), NULL, PARATIME_AUTO);
    setup_set_criterion(&setup, jump_criterion(1e-9, 0));
    paratime_result *result = setup_solve(&setup, 0, -suite_rigid_body.span, suite_rigid_body.u0);
    assert_true(paratime_result_coarse_step(result) > 0);
    assert_between(recomputed_max_jump(&setup, result), 0, 1e-9);
    paratime_result_destroy(result);
    result = setup_solve(&setup, 1, 1, suite_rigid_body.u0);
    assert_same_bits(paratime_result_final_state(result), suite_rigid_body.u0, 3);
    assert_says(result, "Did not iterate");
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(the_text_says_why_a_solve_was_serial)
{
    const solver_setup setup = setup_make(make_heat("euler", 1e-3), NULL, PARATIME_AUTO);
    const double u0[POINTS] = {1};
    paratime_result *result = setup_solve(&setup, 0, 1, u0);
    assert_says(result, "serially over 100% of the span, because there is one worker");
    assert_null(paratime_result_coarse_tableau(result));
    assert_true(isnan(paratime_result_coarse_step(result)));
    assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_RHS), 0);
    paratime_result_destroy(result);

    setup_set_workers(&setup, 2);
    result = setup_solve(&setup, 0, 4e-3, u0);
    assert_says(result, "too short");
    paratime_result_destroy(result);

    setup_set_criterion(&setup, jump_criterion(0, 0));
    result = setup_solve(&setup, 0, 1, u0);
    assert_says(result, "allows no jump");
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_dense_coarse_propagator_is_not_factorised_for_a_short_run)
{
    const solver_setup setup = setup_make(
        make_heat("euler", 1e-3), make_rk(POINTS, heat, NULL, "radau5", 0.05), PARATIME_AUTO);
    setup_set_workers(&setup, 2);
    paratime_result *result = setup_solve(&setup, 0, 1, (double[POINTS]){1});
    assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_FACTORISATION), 0);
    assert_int_equal(paratime_result_fine_count(result, PARATIME_COUNT_RHS), 1000);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static int stand_still(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1, (void)user;
    u[0] += 0;
    return 0;
}

TEST(a_custom_propagator_and_the_analysis_are_refused)
{
    paratime_propagator *custom = NULL;
    paratime_solver *solver = NULL;
    assert_ok(paratime_propagator_create_custom(&custom, 1, stand_still, NULL));
    assert_refused(paratime_solver_create_auto(&solver, custom), "custom");
    assert_refused(paratime_solver_create_auto(&solver, NULL), "fine is NULL");
    assert_refused(paratime_solver_create_auto(NULL, custom), "out is NULL");
    assert_null(solver);
    paratime_propagator_destroy(custom);

    const solver_setup setup = setup_make(make_model_rk(&lorenz63, "rk4", 1e-3), NULL, 8);
    paratime_report *report = NULL;
    size_t iterations = 0;
    double step = 0;
    const char *const words = "chooses its coarse propagator";
    assert_refused(paratime_analyse(setup.solver, 0, 1, lorenz63.u0, &report), words);
    assert_ok(paratime_predict_iterations(setup.solver, 0, 1, lorenz63.u0, &iterations));
    paratime_result *result = setup_solve(&setup, 0, 1, lorenz63.u0);
    assert_int_equal(iterations, paratime_result_iterations(result));
    paratime_result_destroy(result);
    assert_refused(paratime_design_coarse_step(setup.solver, 0, 1, lorenz63.u0, 1e-9, 2, &step),
                   words);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_problem_of_the_suite_is_solved_to_the_tolerance),
        cmocka_unit_test(
            a_smooth_problem_gets_a_cheap_coarse_propagator_that_needs_few_corrections),
        cmocka_unit_test(guesses_on_which_newtons_method_fails_cost_little_of_the_run),
        cmocka_unit_test(a_transient_does_not_make_a_long_chaotic_run_step_serially),
        cmocka_unit_test(many_workers_gain_on_heat_with_a_given_or_a_chosen_implicit_method),
        cmocka_unit_test(set_chunks_and_window_give_the_same_bits_on_any_workers_with_every_kind),
        cmocka_unit_test(set_chunks_do_not_make_it_try_an_explicit_method_on_a_stiff_problem),
        cmocka_unit_test(set_chunks_get_a_new_coarse_propagator_where_the_problem_turns_stiff),
        cmocka_unit_test(
            set_chunks_get_no_dense_matrix_that_is_too_large_or_costs_more_than_explicit_steps),
        cmocka_unit_test(a_guess_through_a_close_encounter_may_cost_only_a_part_of_a_short_run),
        cmocka_unit_test(it_solves_backwards_and_over_no_time),
        cmocka_unit_test(the_text_says_why_a_solve_was_serial),
        cmocka_unit_test(a_dense_coarse_propagator_is_not_factorised_for_a_short_run),
        cmocka_unit_test(a_custom_propagator_and_the_analysis_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
