/* What paratime_predict_iterations costs, and what it does with each of a solver's settings. */
#include <float.h>

#include "analysis/cases.h"
#include "analysis/problems.h"
#include "analysis/trials.h"
#include "support/solve.h"

TEST(on_the_suite_the_prediction_is_within_one_at_under_half_the_cost)
{
    size_t trials = 0, within_one = 0, costed = 0, under_half = 0;
    for (size_t problem = 0; problem < SUITE_PROBLEMS; problem++) {
        for (size_t number = 0; number < (suite_problems[problem]->dim < 8 ? 8 : 1); number++) {
            trial drawn;
            trial_outcome outcome;
            assert_ok(trial_open(&drawn, problem, number));
            assert_ok(trial_run(&drawn, &outcome));
            assert_true(outcome.predicted + 1 >= outcome.observed);
            trials++;
            within_one += trial_is_within_one(&outcome);
            costed += outcome.xi >= 32;
            under_half += outcome.xi >= 32 && outcome.cost < 0.5;
            trial_close(&drawn);
        }
    }
    assert_between((double)within_one / (double)trials, 0.97, 1);
    assert_between((double)under_half / (double)costed, 0.97, 1);
}

static trial_outcome run_trial(const suite_problem *problem, uint64_t number)
{
    size_t index = 0;
    while (suite_problems[index] != problem) {
        index++;
    }
    trial drawn;
    trial_outcome outcome;
    assert_ok(trial_open(&drawn, index, number));
    assert_ok(trial_run(&drawn, &outcome));
    trial_close(&drawn);
    return outcome;
}

/* In these trials the cheapest stand-in that is close on single chunks gives 2 or 3 too few. The
 * last has only a custom Euler method to make one from. */
TEST(under_chaos_the_stand_in_is_close_enough_to_follow_the_fine_trajectory)
{
    const trial_outcome outcomes[] = {run_trial(&suite_lorenz, 278), run_trial(&suite_lorenz, 419),
                                      run_trial(&suite_lorenz, 2167),
                                      run_trial(&suite_thomas, 350)};
    for (size_t k = 0; k < COUNT(outcomes); k++) {
        assert_true(trial_is_within_one(&outcomes[k]));
        assert_between(outcomes[k].cost, 0, 0.5);
    }
}

/* Relaxes quickly to a slow wave. */
static int relaxing(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = -u[2];
    dudt[2] = 2000 * (u[0] - u[2]);
    return 0;
}

TEST(step_size_control_on_a_stiff_problem_does_not_mislead_it)
{
    const char *const methods[] = {"dopri5", "radau5"};
    const double tolerances[] = {1e-5, 1e-7, 1e-11};
    const double u0[] = {1, 0, 1};
    for (size_t k = 0; k < COUNT(methods) * COUNT(tolerances); k++) {
        paratime_problem *problem = NULL;
        paratime_propagator *fine = NULL;
        assert_ok(paratime_problem_create(&problem, 3, relaxing, NULL));
        assert_ok(paratime_propagator_create_adaptive(&fine, problem,
                                                      paratime_tableau_find(methods[k % 2]),
                                                      tolerances[k / 2], tolerances[k / 2]));
        paratime_problem_destroy(problem);
        const solver_setup setup =
            setup_make(fine, make_rk(3, relaxing, NULL, "backward-euler", 0.05), 24);
        size_t predicted = 0;
        assert_ok(paratime_predict_iterations(setup.solver, 0, 2.4, u0, &predicted));
        paratime_result *result = setup_solve(&setup, 0, 2.4, u0);
        assert_near((double)predicted, (double)paratime_result_iterations(result), 1);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

/* ---- Stand-ins. ---- */

typedef struct counted_chain {
    chain links;
    size_t calls; /* for each equation */
} counted_chain;

static int counted_rhs(double t, const double *u, double *dudt, void *user)
{
    counted_chain *counted = user;
    counted->calls += counted->links.dim;
    return chain_rhs(t, u, dudt, &counted->links);
}

static paratime_propagator *make_counted(counted_chain *counted, const char *method, double step)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, counted->links.dim, counted_rhs, counted));
    assert_ok(paratime_problem_set_banded_jacobian(problem, 1, 1, NULL));
    paratime_propagator *made = make_on(problem, method, step);
    paratime_problem_destroy(problem);
    return made;
}

/* Asserts that the prediction is exact, and returns its calls over those of the solve. */
static double cost_of_exact_prediction(const solve_case *given, counted_chain *counted)
{
    counted->calls = 0;
    const size_t iterations = predicted(given);
    const double calls = (double)counted->calls;
    counted->calls = 0;
    assert_int_equal(iterations, observed(given));
    assert_in_range(iterations, 2, given->chunks - 1);
    return calls / (double)counted->calls;
}

enum {
    ROD = 31
};

static const chain rod = {ROD, 1024, -2048, 1024};

static void set_smooth(double *u)
{
    for (size_t i = 0; i < ROD; i++) {
        u[i] = sin(M_PI * (double)(i + 1) / (ROD + 1));
    }
}

/* The state is smooth, so an unstable stand-in would look right over one chunk. */
TEST(an_explicit_method_at_its_limit_of_stability_gets_an_implicit_stand_in)
{
    counted_chain heat = {rod, 0};
    double u0[ROD];
    set_smooth(u0);
    for (size_t steps = 64; steps <= 256; steps *= 2) {
        const double length = 4e-4 * (double)steps;
        solve_case given =
            case_make(make_counted(&heat, "rk4", 4e-4),
                      make_counted(&heat, "backward-euler", length), u0, 32 * length, 32);
        set_rule(&given, JUMP, 1e-8);
        assert_between(cost_of_exact_prediction(&given, &heat), 0, 0.5);
        case_free(&given);
    }
}

static int restrict_rod(double t, const double *from, double *to, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < ROD / 2; i++) {
        to[i] = (from[2 * i] + 2 * from[2 * i + 1] + from[2 * i + 2]) / 4;
    }
    return 0;
}

static int interpolate_rod(double t, const double *from, double *to, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < ROD / 2; i++) {
        to[2 * i] += from[i] / 2;
        to[2 * i + 1] = from[i];
        to[2 * i + 2] += from[i] / 2;
    }
    return 0;
}

TEST(a_reduced_coarse_model_gets_a_stand_in_on_the_full_one)
{
    counted_chain heat = {rod, 0}, small = {{ROD / 2, 256, -512, 256}, 0};
    double u0[ROD];
    set_smooth(u0);
    paratime_propagator *inner = make_counted(&small, "backward-euler", 0.01), *coarse = NULL;
    assert_ok(paratime_propagator_create_reduced(&coarse, ROD, inner, restrict_rod, interpolate_rod,
                                                 NULL));
    paratime_propagator_destroy(inner);
    solve_case given = case_make(make_counted(&heat, "sdirk2", 0.01 / 64), coarse, u0, 0.32, 32);
    set_rule(&given, JUMP, 1e-8);
    assert_between(cost_of_exact_prediction(&given, &heat), 0, 0.5);
    case_free(&given);
}

static const chain spiral = {2, -1, -0.05, 1};
static const double start[] = {1, 0};

static solve_case spiral_case(counted_chain *counted)
{
    return case_make(make_counted(counted, "rk4", 1.0 / 256), make_counted(counted, "heun", 0.25),
                     start, 32, 32);
}

TEST(a_custom_fine_propagator_is_replaced_only_by_one_that_matches_it)
{
    counted_chain same = {spiral, 0}, other = {{2, -1.1, -0.05, 1.1}, 0};
    paratime_propagator *inner = make_counted(&same, "rk4", 1.0 / 256);
    solve_case given =
        case_make(make_opaque(inner), make_counted(&same, "heun", 0.25), start, 32, 32);
    set_rule(&given, JUMP, 1e-6);
    assert_between(cost_of_exact_prediction(&given, &same), 0, 0.5);
    /* Jumps are in the custom propagator's norm, not in that of the stand-in's problem. */
    const size_t unscaled = observed(&given);
    assert_ok(paratime_propagator_set_scales(given.fine, (const double[]){1e3, 1e3}));
    assert_between(cost_of_exact_prediction(&given, &same), 0, 0.5);
    assert_true(observed(&given) + 1 < unscaled);
    case_free(&given);

    given = case_make(make_opaque(inner), make_counted(&other, "heun", 0.25), start, 32, 32);
    set_rule(&given, JUMP, 1e-6);
    assert_between(cost_of_exact_prediction(&given, &same), 1, 1.05);
    case_free(&given);
    paratime_propagator_destroy(inner);
}

TEST(a_fine_propagator_that_is_less_accurate_than_the_coarse_one_is_not_replaced)
{
    counted_chain counted = {spiral, 0};
    solve_case given = case_make(make_counted(&counted, "euler", 1.0 / 512),
                                 make_counted(&counted, "rk4", 0.125), start, 32, 32);
    assert_between(cost_of_exact_prediction(&given, &counted), 1, 1.05);
    case_free(&given);
}

/* A slow decay that turns stiff at t = 140. It refuses a state that has grown. */
static int stiffening(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = (t < 140 ? -0.01 : -400) * u[0];
    return fabs(u[0]) > 10;
}

TEST(a_stand_in_that_fails_later_gives_way_to_the_fine_propagator)
{
    solve_case given = case_make(make_rk(1, stiffening, NULL, "rk4", 1.0 / 256),
                                 make_rk(1, stiffening, NULL, "euler", 1), start, 150, 150);
    assert_ok(paratime_solver_set_window(given.solver, 8));
    assert_int_equal(predicted(&given), observed(&given));
    case_free(&given);
}

TEST(a_coarse_pass_that_blows_up_is_predicted_like_any_other)
{
    solve_case given = case_make_model(&lorenz63, "rk4", 1e-3, 500, 8, 16);
    assert_near((double)predicted(&given), (double)observed(&given), 1);
    case_free(&given);
}

/* ---- Settings. ---- */

static int unwanted_output(double t, const double *u, void *user)
{
    (void)t, (void)u, (void)user;
    return 1;
}

static int unwanted_monitor(size_t iteration, double accepted_time, double value, void *user)
{
    (void)iteration, (void)accepted_time, (void)value, (void)user;
    return 1;
}

TEST(output_monitor_limit_cancel_and_pool_play_no_part)
{
    solve_case given = case_make_model(&lorenz63, "rk4", 5e-4, 100, 4, 16);
    const size_t iterations = observed(&given);
    paratime_pool *pool = make_pool(3);
    assert_ok(paratime_solver_set_pool(given.solver, pool));
    assert_ok(paratime_solver_set_output(given.solver, 1, unwanted_output, NULL));
    assert_ok(paratime_solver_set_monitor(given.solver, unwanted_monitor, NULL));
    assert_ok(paratime_solver_set_max_iterations(given.solver, 2));
    paratime_solver_cancel(given.solver);
    assert_refused(paratime_solver_set_chunks(given.solver, 0), "chunks is 0");
    assert_int_equal(predicted(&given), iterations);
    paratime_report *report = analyse(&given);
    assert_int_equal(paratime_report_iterations(report), iterations);
    assert_non_null(strstr(paratime_error_message(), "chunks is 0"));

    paratime_result *result = NULL;
    assert_ok(paratime_solver_set_output(given.solver, 1, NULL, NULL));
    assert_fails(paratime_solve(given.solver, 0, 4, given.u0, &result), PARATIME_ERR_CANCELLED,
                 "cancelled at t = 0");
    paratime_result_destroy(result);
    paratime_report_destroy(report);
    paratime_pool_destroy(pool);
    case_free(&given);
}

static int exact_guess(size_t n, double t, double *u, void *user)
{
    (void)n, (void)user;
    u[0] = exp(-0.05 * t) * cos(t);
    u[1] = -exp(-0.05 * t) * sin(t);
    return 0;
}

/* Accepts a chunk more in each iteration than in the one before. */
static int accept_ever_more(const paratime_iterate *iterate, size_t *accepted, double *value,
                            void *user)
{
    (void)value, (void)user;
    const size_t wanted = paratime_iterate_iteration(iterate),
                 all = paratime_iterate_chunks(iterate);
    *accepted = wanted < all ? wanted : all;
    return 0;
}

TEST(a_guess_and_a_custom_criterion_are_followed)
{
    counted_chain counted = {spiral, 0};
    solve_case given = spiral_case(&counted);
    assert_ok(paratime_solver_set_guess(given.solver, exact_guess, NULL));
    assert_int_equal(predicted(&given), 1);
    assert_ok(paratime_solver_set_guess(given.solver, NULL, NULL));

    paratime_criterion *criterion = NULL;
    assert_ok(paratime_criterion_create_custom(&criterion, 0, accept_ever_more, NULL));
    assert_ok(paratime_solver_set_criterion(given.solver, criterion));
    assert_int_equal(predicted(&given), 8); /* 1 + ... + 7 < 32 */
    paratime_criterion_destroy(criterion);
    case_free(&given);
}

TEST(moving_and_automatic_windows_are_predicted_over_the_whole_span)
{
    counted_chain counted = {spiral, 0};
    solve_case given = spiral_case(&counted);
    const size_t classic = observed(&given);
    assert_ok(paratime_solver_set_window(given.solver, 8));
    assert_between(cost_of_exact_prediction(&given, &counted), 0, 0.5);
    assert_true(predicted(&given) > classic);
    assert_ok(paratime_solver_set_window(given.solver, PARATIME_AUTO));
    assert_int_equal(predicted(&given), observed(&given));
    assert_ok(paratime_solver_set_chunks(given.solver, PARATIME_AUTO));
    assert_int_equal(predicted(&given), observed(&given));
    case_free(&given);
}

TEST(backward_short_and_empty_spans_are_predicted)
{
    counted_chain counted = {spiral, 0};
    solve_case given = spiral_case(&counted);
    given.t1 = -32;
    assert_between(cost_of_exact_prediction(&given, &counted), 0, 0.5);
    given.t1 = 8 * DBL_TRUE_MIN;
    assert_int_equal(predicted(&given), observed(&given));
    given.t1 = 0;
    assert_int_equal(predicted(&given), 0);
    case_free(&given);
}

TEST(a_failure_is_explained_and_writes_nothing)
{
    solve_case given = case_make_model(&lorenz63, "rk4", 1e-3, 50, 4, 16);
    const paratime_solver *solver = given.solver;
    size_t count = 77;
    assert_refused(paratime_predict_iterations(NULL, 0, 1, given.u0, &count), "solver is NULL");
    assert_refused(paratime_predict_iterations(solver, 0, 1, NULL, &count), "u0 is NULL");
    assert_refused(paratime_predict_iterations(solver, 0, 1, given.u0, NULL), "iterations is NULL");
    assert_refused(paratime_predict_iterations(solver, 0, NAN, given.u0, &count), "t1");
    assert_refused(paratime_predict_iterations(solver, 0, 1e300, given.u0, &count), "fine step");
    assert_fails(paratime_predict_iterations(solver, 0, 4, (const double[]){1e9, 1e9, 1e9}, &count),
                 PARATIME_ERR_NONFINITE, "chunk 1");
    assert_int_equal(count, 77);
    case_free(&given);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_the_suite_the_prediction_is_within_one_at_under_half_the_cost),
        cmocka_unit_test(under_chaos_the_stand_in_is_close_enough_to_follow_the_fine_trajectory),
        cmocka_unit_test(step_size_control_on_a_stiff_problem_does_not_mislead_it),
        cmocka_unit_test(an_explicit_method_at_its_limit_of_stability_gets_an_implicit_stand_in),
        cmocka_unit_test(a_reduced_coarse_model_gets_a_stand_in_on_the_full_one),
        cmocka_unit_test(a_custom_fine_propagator_is_replaced_only_by_one_that_matches_it),
        cmocka_unit_test(
            a_fine_propagator_that_is_less_accurate_than_the_coarse_one_is_not_replaced),
        cmocka_unit_test(a_stand_in_that_fails_later_gives_way_to_the_fine_propagator),
        cmocka_unit_test(a_coarse_pass_that_blows_up_is_predicted_like_any_other),
        cmocka_unit_test(output_monitor_limit_cancel_and_pool_play_no_part),
        cmocka_unit_test(a_guess_and_a_custom_criterion_are_followed),
        cmocka_unit_test(moving_and_automatic_windows_are_predicted_over_the_whole_span),
        cmocka_unit_test(backward_short_and_empty_spans_are_predicted),
        cmocka_unit_test(a_failure_is_explained_and_writes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
