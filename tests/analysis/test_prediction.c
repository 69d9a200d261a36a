/* The predicted iterations, alone and in a report, against those that a solve takes. */
#include "analysis/cases.h"
#include "analysis/problems.h"

/* Asserts that the report's counts are exact, and returns the iterations of the solve. */
static size_t check_report(const solve_case *given, rule which, double eps)
{
    set_rule(given, which, eps);
    paratime_report *report = analyse(given);
    const size_t taken = observed(given);
    assert_int_equal(paratime_report_iterations(report), taken);

    const size_t for_error = paratime_report_error_iterations(report);
    const size_t confirming = which == UPDATE ? 1 : 0;
    const double w = VALUE(report, WEIGHT);
    assert_in_range(for_error, taken, given->chunks);
    assert_true(for_error == given->chunks || error_after(given, for_error - confirming, w) <= eps);
    assert_true(for_error == taken || error_after(given, for_error - confirming - 1, w) > eps);
    paratime_report_destroy(report);
    return taken;
}

/* The same, and that the prediction alone is within 1. */
static size_t check_prediction(const solve_case *given, rule which, double eps)
{
    const size_t taken = check_report(given, which, eps);
    set_rule(given, which, eps);
    assert_near((double)predicted(given), (double)taken, 1);
    return taken;
}

TEST(the_prediction_holds_on_the_logistic_equation)
{
    for (size_t chunks = 4; chunks <= 64; chunks *= 2) {
        solve_case weak =
            case_make_model(&logistic, "backward-euler", 5e-3, 20, (double)chunks, chunks);
        solve_case strong = case_make_model(&logistic, "backward-euler", 1e-2, 50, 32, chunks);
        for (rule which = JUMP; which <= LIPSCHITZ; which++) {
            assert_in_range(check_prediction(&weak, which, 1e-12), 1, 9);
            check_prediction(&strong, which, 1e-9);
        }
        case_free(&weak);
        case_free(&strong);
    }
}

TEST(the_prediction_holds_on_the_lorenz_systems)
{
    for (size_t chunks = 8; chunks <= 32; chunks *= 2) {
        solve_case weak = case_make_model(&lorenz63, "rk4", 1e-3, 10, (double)chunks, chunks);
        assert_in_range(check_prediction(&weak, JUMP, 1e-9), 1, chunks / 2);
        assert_in_range(check_prediction(&weak, LYAPUNOV, 1e-9), 1, 5);
        assert_in_range(check_prediction(&weak, LIPSCHITZ, 1e-9), 1, 3);
        /* Over the longest span, amplified rounding decides when the updates are small. */
        if (chunks == 32) {
            assert_in_range(check_prediction(&weak, UPDATE, 1e-9), chunks / 2 + 1, chunks);
        } else {
            assert_in_range(check_prediction(&weak, UPDATE, 1e-9), 1, chunks - 1);
        }
        case_free(&weak);
    }
    solve_case short_chunks = case_make_model(&lorenz63, "rk4", 1e-3, 10, 6.4, 64);
    assert_in_range(check_prediction(&short_chunks, UPDATE, 1e-9), 1, 6);
    case_free(&short_chunks);
    solve_case sites = case_make_model(&lorenz96, "rk4", 5e-3, 2, 16, 16);
    assert_in_range(check_prediction(&sites, JUMP, 1e-9), 1, 8);
    case_free(&sites);
}

/* A pendulum that hangs at the angle in `user`. */
static int pendulum(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    dudt[0] = u[1];
    dudt[1] = -sin(u[0] - *(const double *)user);
    return 0;
}

TEST(the_prediction_holds_when_a_constant_is_added_to_the_state)
{
    for (int far = 0; far <= 1; far++) {
        double rest = 1000.0 * far;
        const double u0[] = {rest + 2.8, 0};
        solve_case swing =
            case_make(make_rk(2, pendulum, &rest, "rk4", 1.5 / 64),
                      make_rk(2, pendulum, &rest, "backward-euler", 1.5 / 32), u0, 30, 20);
        check_prediction(&swing, JUMP, 1e-7);
        case_free(&swing);
    }
}

static int kepler(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const double r = hypot(u[0], u[1]);
    dudt[0] = u[2];
    dudt[1] = u[3];
    dudt[2] = -u[0] / (r * r * r);
    dudt[3] = -u[1] / (r * r * r);
    return 0;
}

TEST(the_prediction_holds_when_the_coarse_pass_flings_an_orbit_off)
{
    const double u0[] = {0.6, 0, 0, 1.5275};
    solve_case orbit = case_make(make_rk(4, kepler, NULL, "rk4", 0.375 / 64),
                                 make_rk(4, kepler, NULL, "euler", 0.375 / 2), u0, 15, 40);
    check_prediction(&orbit, JUMP, 1e-7);
    case_free(&orbit);
}

TEST(the_prediction_sees_diffusion_converge_where_beta_cannot)
{
    /* The second is too large for matrices. */
    for (size_t dim = 30; dim <= 130; dim += 100) {
        const double rate = (double)(dim * dim);
        chain heat = {dim, rate, -2 * rate, rate};
        paratime_problem *problem = make_banded_chain(&heat);
        double u0[130];
        for (size_t i = 0; i < dim; i++) {
            u0[i] = sin(M_PI * (double)(i + 1) / (double)(dim + 1)) + 0.1 * (2 * i < dim);
        }
        solve_case diffusion = case_make(make_on(problem, "backward-euler", 2e-3),
                                         make_on(problem, "backward-euler", 4e-3), u0, 0.064, 16);
        if (dim == 30) {
            paratime_report *report = analyse(&diffusion);
            assert_true(VALUE(report, BETA) > 1);
            paratime_report_destroy(report);
        }
        assert_in_range(check_prediction(&diffusion, JUMP, 1e-6), 1, 10);
        case_free(&diffusion);
        paratime_problem_destroy(problem);
    }
}

TEST(an_adaptive_fine_propagator_is_analysed_by_differences)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(model_create_problem(&problem, &lorenz63));
    assert_ok(paratime_propagator_create_adaptive(&fine, problem, paratime_tableau_find("dopri5"),
                                                  1e-12, 1e-12));
    solve_case adaptive = case_make(fine, make_on(problem, "rk4", 1e-2), lorenz63.u0, 4, 16);
    solve_case fixed = case_make_model(&lorenz63, "rk4", 2.5e-4, 40, 4, 16);
    paratime_report *found = analyse(&adaptive), *expected = analyse(&fixed);
    assert_near(VALUE(found, MISMATCH) / VALUE(expected, MISMATCH), 1, 0.01);
    assert_true(VALUE(found, MU) == VALUE(expected, MU) && isnan(VALUE(found, MISMATCH_TERM)));
    check_prediction(&adaptive, JUMP, 1e-8);
    paratime_report_destroy(found);
    paratime_report_destroy(expected);
    case_free(&adaptive);
    case_free(&fixed);
    paratime_problem_destroy(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_prediction_holds_on_the_logistic_equation),
        cmocka_unit_test(the_prediction_holds_on_the_lorenz_systems),
        cmocka_unit_test(the_prediction_holds_when_a_constant_is_added_to_the_state),
        cmocka_unit_test(the_prediction_holds_when_the_coarse_pass_flings_an_orbit_off),
        cmocka_unit_test(the_prediction_sees_diffusion_converge_where_beta_cannot),
        cmocka_unit_test(an_adaptive_fine_propagator_is_analysed_by_differences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
