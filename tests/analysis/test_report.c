/* The report's values and flags, and a result's error bounds. */
#include "analysis/cases.h"
#include "analysis/problems.h"

static chain decay = {.dim = 1, .here = -1};
static const double one = 1;

/* F = 0.99^50 and G = 0.9^5 on each of eight chunks. */
static solve_case decay_case(void)
{
    return case_make(make_rk(1, chain_rhs, &decay, "euler", 0.01),
                     make_rk(1, chain_rhs, &decay, "euler", 0.1), &one, 4, 8);
}

TEST(a_scalar_linear_problem_gives_the_closed_forms)
{
    solve_case linear = decay_case();
    set_rule(&linear, LYAPUNOV, 1e-6);
    assert_ok(paratime_solver_set_max_iterations(linear.solver, 4));
    paratime_report *report = analyse(&linear);
    const double f = pow(0.99, 50), g = pow(0.9, 5), w = exp(0.9056 / 2);
    const double beta_w = (f - g) / w * (1 - pow(g / w, 8)) / (1 - g / w);
    const double k = (double)paratime_report_iterations(report);
    assert_int_equal(paratime_report_chunks(report), 8);
    assert_near(VALUE(report, MU), 1, 1e-7);
    assert_near(VALUE(report, NU), 0, 1e-6);
    assert_near(VALUE(report, MU_DT), 0.5, 1e-7);
    assert_near(VALUE(report, FINE_NORM), f, 1e-7);
    assert_near(VALUE(report, COARSE_NORM), g, 1e-7);
    assert_near(VALUE(report, MISMATCH), f - g, 1e-7);
    assert_near(VALUE(report, MISMATCH_TERM), 50e-4 * 13.5, 1e-7);
    assert_true(paratime_report_mismatch_applies(report));
    assert_near(VALUE(report, BETA), (f - g) * (1 - pow(g, 8)) / (1 - g), 1e-7);
    assert_near(VALUE(report, LOG_BETA), log(VALUE(report, BETA)), 1e-14);
    assert_near(VALUE(report, WEIGHT), w, 1e-14);
    assert_near(VALUE(report, WEIGHTED_BETA), beta_w, 1e-7);
    assert_true(VALUE(report, TOLERANCE) == 1e-6);
    assert_near(VALUE(report, INITIAL_ERROR), (f - g) / w, 1e-7);
    assert_near(VALUE(report, OUTER_RADIUS), 1e-6 / pow(beta_w, 3), 1e-5);
    assert_near(VALUE(report, MODEL_SPEEDUP), 1 / (k * (0.125 + 0.1) * (1 - (k - 1) / 16)), 1e-14);
    assert_non_null(strstr(paratime_report_text(report), "inside the outer ball"));
    assert_non_null(strstr(paratime_report_text(report), "estimates, not proofs"));
    paratime_report_destroy(report);
    case_free(&linear);
}

TEST(a_coarse_guess_inside_the_outer_ball_reaches_r_within_the_limit)
{
    solve_case linear = decay_case();
    size_t inside = 0;
    for (size_t limit = 1; limit <= 7; limit++) {
        set_rule(&linear, JUMP, 1e-7);
        assert_ok(paratime_solver_set_max_iterations(linear.solver, limit));
        paratime_report *report = analyse(&linear);
        if (paratime_report_in_outer_ball(report)) {
            assert_true(error_after(&linear, limit, 1) <= 1e-7);
            inside++;
        }
        paratime_report_destroy(report);
    }
    /* The first error is 0.0174 and beta is 0.0349, so it takes four corrections. */
    assert_int_equal(inside, 3);
    case_free(&linear);
}

TEST(the_outer_ball_is_not_claimed_for_an_answer_whose_chunks_retire_too_soon)
{
    chain oscillator = {2, -1, 0, 1};
    solve_case given = case_make(make_rk(2, chain_rhs, &oscillator, "rk4", 1.0 / 512),
                                 make_rk(2, chain_rhs, &oscillator, "rk4", 1.0 / 8),
                                 (const double[]){1, 0}, 256, 256);
    assert_ok(paratime_solver_set_max_iterations(given.solver, 3));
    set_rule(&given, JUMP, 1e-8);
    paratime_report *report = analyse(&given);
    paratime_result *result = NULL;
    assert_ok(paratime_solve(given.solver, 0, 256, given.u0, &result));
    assert_true(VALUE(report, INITIAL_ERROR) <= VALUE(report, OUTER_RADIUS));
    assert_true(error_of(&given, result, 1, INFINITY) > 1e-8 && error_after(&given, 3, 1) <= 1e-8);
    assert_false(paratime_report_in_outer_ball(report));
    assert_non_null(strstr(paratime_report_text(report), "above r"));
    paratime_result_destroy(result);
    paratime_report_destroy(report);
    case_free(&given);
}

static int flickering(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = 0.1 * sin(20 * t) * u[0];
    return 0;
}

TEST(theorem_4_2_is_not_said_to_apply_beside_a_larger_mismatch)
{
    chain growth = {.dim = 1, .here = 1};
    solve_case cases[] = {
        case_make(make_rk(1, chain_rhs, &growth, "backward-euler", 0.009),
                  make_rk(1, chain_rhs, &growth, "backward-euler", 0.9), &one, 3.6, 4),
        /* Each coarse step spans about three periods, so mu and nu are sampled far too low. */
        case_make(make_rk(1, flickering, NULL, "rk4", 0.0093),
                  make_rk(1, flickering, NULL, "rk4", 0.94), &one, 3.76, 4),
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        paratime_report *report = analyse(&cases[i]);
        assert_true(VALUE(report, MISMATCH) > VALUE(report, MISMATCH_TERM));
        assert_true(VALUE(report, MU_DT) <= 1);
        assert_false(paratime_report_mismatch_applies(report));
        assert_non_null(strstr(paratime_report_text(report), "does not apply"));
        paratime_report_destroy(report);
        case_free(&cases[i]);
    }
}

TEST(a_report_survives_overflow_and_does_not_depend_on_the_workers)
{
    solve_case chaos = case_make_model(&lorenz63, "rk4", 5e-3, 2, 1000, 250);
    paratime_report *alone = analyse(&chaos);
    paratime_pool *pool = make_pool(3);
    assert_ok(paratime_solver_set_pool(chaos.solver, pool));
    paratime_report *shared = analyse(&chaos);
    assert_true(VALUE(alone, BETA) == INFINITY && isfinite(VALUE(alone, LOG_BETA)));
    assert_false(paratime_report_in_outer_ball(alone));
    /* An error of one rounding stays below r only over the last few chunks. */
    assert_in_range(paratime_report_error_iterations(alone), 245, 250);
    for (paratime_quantity i = PARATIME_REPORT_MU; i <= PARATIME_REPORT_CONTRACTION; i++) {
        assert_true(paratime_report_value(alone, i) == paratime_report_value(shared, i));
    }
    assert_string_equal(paratime_report_text(alone), paratime_report_text(shared));
    assert_non_null(strstr(paratime_report_text(alone), "does not apply"));
    paratime_report_destroy(alone);
    paratime_report_destroy(shared);
    paratime_pool_destroy(pool);
    case_free(&chaos);
}

TEST(custom_propagators_get_what_can_be_known_of_them)
{
    solve_case open = decay_case();
    solve_case closed = case_make(make_opaque(open.fine), make_opaque(open.coarse), &one, 4, 8);
    paratime_report *expected = analyse(&open), *found = analyse(&closed);
    assert_near(VALUE(found, BETA), VALUE(expected, BETA), 1e-7);
    assert_int_equal(paratime_report_error_iterations(found),
                     paratime_report_error_iterations(expected));
    assert_true(isnan(VALUE(found, MU)) && isnan(VALUE(found, MISMATCH_TERM)));
    assert_true(isnan(VALUE(found, MODEL_SPEEDUP)));
    assert_false(paratime_report_mismatch_applies(found));
    assert_null(strstr(paratime_report_text(found), "nan"));
    double step = NAN;
    assert_refused(paratime_design_coarse_step(closed.solver, 0, 4, &one, 1e-6, 3, &step),
                   "no step to choose");
    paratime_report_destroy(expected);
    paratime_report_destroy(found);
    case_free(&closed);
    case_free(&open);
}

TEST(a_moving_window_is_analysed_on_its_first_chunks)
{
    solve_case moving = case_make_model(&lorenz63, "rk4", 1e-3, 10, 1e6, 8000000);
    solve_case first = case_make_model(&lorenz63, "rk4", 1e-3, 10, 2, 16);
    assert_ok(paratime_solver_set_window(moving.solver, 16));
    paratime_report *found = analyse(&moving), *expected = analyse(&first);
    assert_int_equal(paratime_report_chunks(found), 16);
    assert_true(VALUE(found, BETA) == VALUE(expected, BETA));
    assert_non_null(strstr(paratime_report_text(found), "first window"));
    paratime_report_destroy(found);
    paratime_report_destroy(expected);
    case_free(&moving);
    case_free(&first);
}

TEST(a_coarse_pass_that_blows_up_leaves_the_iterations_and_says_why)
{
    solve_case given = case_make_model(&lorenz63, "rk4", 1e-3, 500, 4, 8);
    for (rule which = JUMP; which <= LIPSCHITZ; which++) {
        set_rule(&given, which, 1e-8);
        paratime_report *report = analyse(&given);
        assert_int_equal(paratime_report_iterations(report), observed(&given));
        assert_in_range(paratime_report_error_iterations(report), observed(&given), 8);
        assert_true(isnan(VALUE(report, MU)) && isnan(VALUE(report, BETA)) &&
                    isnan(VALUE(report, CONTRACTION)) && isnan(VALUE(report, OUTER_RADIUS)));
        assert_true(VALUE(report, INITIAL_ERROR) == INFINITY && VALUE(report, TOLERANCE) == 1e-8);
        assert_int_equal(isnan(VALUE(report, WEIGHT)) != 0, which == LIPSCHITZ);
        assert_false(paratime_report_in_outer_ball(report));
        assert_false(paratime_report_mismatch_applies(report));
        assert_non_null(strstr(paratime_report_text(report), "the coarse pass over chunk"));
        assert_null(strstr(paratime_report_text(report), " nan"));
        paratime_report_destroy(report);
    }
    case_free(&given);
}

TEST(a_results_bounds_hold_its_true_weighted_error)
{
    solve_case chaos = case_make_model(&lorenz63, "rk4", 1e-3, 20, 4, 16);
    paratime_report *report = analyse(&chaos);
    const double lipschitz = VALUE(report, FINE_NORM), p[] = {1, 2, INFINITY};
    for (size_t iterations = 1; iterations <= 3; iterations++) {
        paratime_result *result = solve_for(&chaos, iterations);
        for (size_t i = 0; i < 9; i++) {
            const double w = (const double[]){1, lipschitz, 2 * lipschitz}[i / 3];
            double lower = NAN, upper = NAN;
            assert_ok(paratime_result_error_bounds(result, lipschitz, w, &lower, &upper));
            assert_between(error_of(&chaos, result, w, p[i % 3]), lower, upper);
            assert_true(lower > 0 && isfinite(upper));
            assert_true(i / 3 != 1 || fabs(upper / lower - 2 * 16 * 16) < 1e-9);
        }
        paratime_result_destroy(result);
    }
    paratime_result *exact = solve_for(&chaos, 16);
    double lower = NAN, upper = NAN;
    assert_ok(paratime_result_error_bounds(exact, 1e300, 1, &lower, &upper));
    assert_true(lower == 0 && upper == 0);
    paratime_result_destroy(exact);
    paratime_report_destroy(report);
    case_free(&chaos);
}

TEST(what_cannot_be_analysed_is_explained)
{
    solve_case given = case_make_model(&lorenz63, "rk4", 1e-3, 500, 4, 4);
    paratime_report *report = NULL;
    paratime_result *result = NULL;
    double x = 7;
    assert_fails(paratime_analyse(given.solver, 0, 4, (const double[]){1e9, 1e9, 1e9}, &report),
                 PARATIME_ERR_NONFINITE, "chunk 1");
    assert_null(report);
    assert_refused(paratime_analyse(given.solver, 0, 4, NULL, &report), "u0 is NULL");
    assert_refused(paratime_design_coarse_step(given.solver, 0, 4, given.u0, -1, 3, &x),
                   "tolerance is -1");
    assert_refused(paratime_design_coarse_step(given.solver, 0, 4, given.u0, 1, 0, &x),
                   "iterations is 0");
    assert_fails(
        paratime_design_coarse_step(given.solver, 0, 4, (const double[]){1e9, 1e9, 1e9}, 1, 3, &x),
        PARATIME_ERR_NONFINITE, "chunk 1");
    assert_ok(paratime_solver_set_keep_states(given.solver, false));
    assert_ok(paratime_solve(given.solver, 0, 0.01, given.u0, &result));
    assert_refused(paratime_result_error_bounds(result, 1, 1, &x, &x), "set_keep_states");
    assert_refused(paratime_result_error_bounds(result, 1, 0.5, &x, &x), "w is 0.5");
    assert_ok(paratime_solver_set_chunks(given.solver, PARATIME_AUTO));
    assert_refused(paratime_analyse(given.solver, 0, 4, given.u0, &report), "set_chunks");
    assert_true(x == 7);

    assert_true(isnan(VALUE(NULL, BETA)));
    assert_int_equal(paratime_report_error_iterations(NULL), 0);
    assert_false(paratime_report_in_outer_ball(NULL));
    assert_null(paratime_report_text(NULL));
    paratime_result_destroy(result);
    case_free(&given);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_scalar_linear_problem_gives_the_closed_forms),
        cmocka_unit_test(a_coarse_guess_inside_the_outer_ball_reaches_r_within_the_limit),
        cmocka_unit_test(the_outer_ball_is_not_claimed_for_an_answer_whose_chunks_retire_too_soon),
        cmocka_unit_test(theorem_4_2_is_not_said_to_apply_beside_a_larger_mismatch),
        cmocka_unit_test(a_report_survives_overflow_and_does_not_depend_on_the_workers),
        cmocka_unit_test(custom_propagators_get_what_can_be_known_of_them),
        cmocka_unit_test(a_moving_window_is_analysed_on_its_first_chunks),
        cmocka_unit_test(a_coarse_pass_that_blows_up_leaves_the_iterations_and_says_why),
        cmocka_unit_test(a_results_bounds_hold_its_true_weighted_error),
        cmocka_unit_test(what_cannot_be_analysed_is_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
