#include "analysis/problems.h"

/* A solver, with what is needed to judge its answers. */
typedef struct trial {
    paratime_propagator *fine, *coarse;
    paratime_solver *solver;
    const double *u0;
    double t1;
    size_t chunks;
} trial;

static trial make_trial(paratime_propagator *fine, paratime_propagator *coarse, const double *u0,
                        double t1, size_t chunks)
{
    trial made = {fine, coarse, NULL, u0, t1, chunks};
    assert_ok(paratime_solver_create(&made.solver, fine, coarse));
    assert_ok(paratime_solver_set_chunks(made.solver, chunks));
    assert_ok(paratime_solver_set_keep_states(made.solver, true));
    return made;
}

static trial model_trial(const model *equations, const char *method, double h, double xi, double t1,
                         size_t chunks)
{
    return make_trial(make_model_rk(equations, method, h), make_model_rk(equations, method, xi * h),
                      equations->u0, t1, chunks);
}

static void end_trial(trial *done)
{
    paratime_solver_destroy(done->solver);
    paratime_propagator_destroy(done->fine);
    paratime_propagator_destroy(done->coarse);
}

typedef enum rule {
    JUMP,
    UPDATE,
    UNWEIGHTED,
    LYAPUNOV,
    LIPSCHITZ,
} rule;

static void set_rule(const trial *given, rule which, double eps)
{
    paratime_criterion *made = NULL;
    assert_ok(which == JUMP         ? paratime_criterion_create_jump(&made, eps, 0)
              : which == UPDATE     ? paratime_criterion_create_update(&made, eps, 0)
              : which == UNWEIGHTED ? paratime_criterion_create_proximity(&made, eps, 1)
              : which == LYAPUNOV   ? paratime_criterion_create_lyapunov(&made, eps, 0.9056)
                                    : paratime_criterion_create_lipschitz(&made, eps));
    assert_ok(paratime_solver_set_criterion(given->solver, made));
    paratime_criterion_destroy(made);
}

static paratime_report *analyse(const trial *given)
{
    paratime_report *report = NULL;
    assert_ok(paratime_analyse(given->solver, 0, given->t1, given->u0, &report));
    return report;
}

#define VALUE(report, name) paratime_report_value(report, PARATIME_REPORT_##name)

/* The weighted error of a result, against the serial fine run. */
static double error_of(const trial *given, const paratime_result *result, double w, double p)
{
    const size_t dim = paratime_result_dim(result);
    double *u = malloc((dim + given->chunks) * sizeof *u), *errors = u + dim, norm = NAN;
    memcpy(u, given->u0, dim * sizeof *u);
    assert_int_equal(paratime_result_chunks(result), given->chunks);
    for (size_t n = 1; n <= given->chunks; n++) {
        assert_ok(paratime_propagate(given->fine, paratime_result_time(result, n - 1),
                                     paratime_result_time(result, n), u));
        errors[n - 1] = distance(dim, u, paratime_result_state(result, n));
    }
    assert_ok(paratime_weighted_norm(errors, given->chunks, 1, w, p, &norm));
    free(u);
    return norm;
}

/* It replaces the solver's criterion with one that accepts nothing inexact. */
static paratime_result *solve_for(const trial *given, size_t iterations)
{
    paratime_result *result = NULL;
    set_rule(given, UNWEIGHTED, 0);
    assert_ok(paratime_solver_set_max_iterations(given->solver, iterations));
    const paratime_status status = paratime_solve(given->solver, 0, given->t1, given->u0, &result);
    assert_true(status == PARATIME_OK || status == PARATIME_ERR_BUDGET);
    assert_ok(paratime_solver_set_max_iterations(given->solver, PARATIME_AUTO));
    return result;
}

static double error_after(const trial *given, size_t iterations, double w)
{
    paratime_result *result = solve_for(given, iterations);
    const double error = error_of(given, result, w, INFINITY);
    paratime_result_destroy(result);
    return error;
}

/* The predictions are never below what is observed. That for the criterion, which it returns, is at
 * most `slack` above it. */
static size_t check_prediction(const trial *given, rule which, double eps, size_t slack)
{
    set_rule(given, which, eps);
    paratime_report *report = analyse(given);
    paratime_result *result = NULL;
    assert_ok(paratime_solve(given->solver, 0, given->t1, given->u0, &result));
    const size_t taken = paratime_result_iterations(result);
    const size_t stop = paratime_report_iterations(report);
    assert_in_range(stop, taken, taken + slack);

    const size_t predicted = paratime_report_error_iterations(report);
    assert_true(error_after(given, predicted, VALUE(report, WEIGHT)) <= eps);
    assert_true(predicted == stop || (which == JUMP && predicted > stop));
    paratime_result_destroy(result);
    paratime_report_destroy(report);
    return stop;
}

TEST(the_prediction_is_safe_and_close_on_the_logistic_equation)
{
    for (size_t chunks = 4; chunks <= 64; chunks *= 2) {
        trial weak = model_trial(&logistic, "backward-euler", 5e-3, 20, (double)chunks, chunks);
        trial strong = model_trial(&logistic, "backward-euler", 1e-2, 50, 32, chunks);
        for (rule which = JUMP; which <= LIPSCHITZ; which++) {
            assert_in_range(check_prediction(&weak, which, 1e-12, 2), 1, 9);
            check_prediction(&strong, which, 1e-9, 3);
        }
        end_trial(&weak);
        end_trial(&strong);
    }
}

TEST(the_prediction_is_safe_and_close_on_the_lorenz_systems)
{
    for (size_t chunks = 8; chunks <= 32; chunks *= 2) {
        trial weak = model_trial(&lorenz63, "rk4", 1e-3, 10, (double)chunks, chunks);
        assert_in_range(check_prediction(&weak, JUMP, 1e-9, 2), 1, chunks / 2);
        assert_in_range(check_prediction(&weak, LYAPUNOV, 1e-9, 2), 1, 5);
        assert_in_range(check_prediction(&weak, LIPSCHITZ, 1e-9, 1), 1, 3);
        /* Amplified rounding decides this one, by chance, so its margin is wide. At the longest
         * span the solve itself takes most of its N iterations. */
        assert_true(check_prediction(&weak, UPDATE, 1e-9, chunks / 2) < chunks || chunks == 32);
        end_trial(&weak);
    }
    trial short_chunks = model_trial(&lorenz63, "rk4", 1e-3, 10, 6.4, 64);
    assert_in_range(check_prediction(&short_chunks, UPDATE, 1e-9, 2), 1, 6);
    end_trial(&short_chunks);
    trial sites = model_trial(&lorenz96, "rk4", 5e-3, 2, 16, 16);
    assert_in_range(check_prediction(&sites, JUMP, 1e-9, 2), 1, 8);
    end_trial(&sites);
}

/* A pendulum that hangs at the angle in `user`. */
static int pendulum(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    dudt[0] = u[1];
    dudt[1] = -sin(u[0] - *(const double *)user);
    return 0;
}

TEST(the_prediction_is_safe_when_a_constant_is_added_to_the_state)
{
    for (int far = 0; far <= 1; far++) {
        double rest = 1000.0 * far;
        const double u0[] = {rest + 2.8, 0};
        trial swing =
            make_trial(make_rk(2, pendulum, &rest, "rk4", 1.5 / 64),
                       make_rk(2, pendulum, &rest, "backward-euler", 1.5 / 32), u0, 30, 20);
        check_prediction(&swing, JUMP, 1e-7, 9);
        end_trial(&swing);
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

TEST(the_prediction_is_safe_when_the_coarse_pass_flings_an_orbit_off)
{
    const double u0[] = {0.6, 0, 0, 1.5275};
    trial orbit = make_trial(make_rk(4, kepler, NULL, "rk4", 0.375 / 64),
                             make_rk(4, kepler, NULL, "euler", 0.375 / 2), u0, 15, 40);
    check_prediction(&orbit, JUMP, 1e-7, 19);
    end_trial(&orbit);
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
        trial diffusion = make_trial(make_on(problem, "backward-euler", 2e-3),
                                     make_on(problem, "backward-euler", 4e-3), u0, 0.064, 16);
        if (dim == 30) {
            paratime_report *report = analyse(&diffusion);
            assert_true(VALUE(report, BETA) > 1);
            paratime_report_destroy(report);
        }
        assert_in_range(check_prediction(&diffusion, JUMP, 1e-6, 2), 1, 10);
        end_trial(&diffusion);
        paratime_problem_destroy(problem);
    }
}

static chain decay = {.dim = 1, .here = -1};
static const double one = 1;

/* F = 0.99^50 and G = 0.9^5 on each of eight chunks. */
static trial decay_trial(void)
{
    return make_trial(make_rk(1, chain_rhs, &decay, "euler", 0.01),
                      make_rk(1, chain_rhs, &decay, "euler", 0.1), &one, 4, 8);
}

TEST(a_scalar_linear_problem_gives_the_closed_forms)
{
    trial linear = decay_trial();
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
    end_trial(&linear);
}

TEST(a_coarse_guess_inside_the_outer_ball_reaches_r_within_the_limit)
{
    trial linear = decay_trial();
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
    end_trial(&linear);
}

TEST(a_report_survives_overflow_and_does_not_depend_on_the_workers)
{
    trial chaos = model_trial(&lorenz63, "rk4", 5e-3, 2, 1000, 250);
    paratime_report *alone = analyse(&chaos);
    paratime_pool *pool = make_pool(3);
    assert_ok(paratime_solver_set_pool(chaos.solver, pool));
    paratime_report *shared = analyse(&chaos);
    assert_true(VALUE(alone, BETA) == INFINITY && isfinite(VALUE(alone, LOG_BETA)));
    assert_false(paratime_report_in_outer_ball(alone));
    assert_int_equal(paratime_report_error_iterations(alone), 250);
    for (paratime_quantity i = PARATIME_REPORT_MU; i <= PARATIME_REPORT_MODEL_SPEEDUP; i++) {
        assert_true(paratime_report_value(alone, i) == paratime_report_value(shared, i));
    }
    assert_string_equal(paratime_report_text(alone), paratime_report_text(shared));
    assert_non_null(strstr(paratime_report_text(alone), "does not apply"));
    paratime_report_destroy(alone);
    paratime_report_destroy(shared);
    paratime_pool_destroy(pool);
    end_trial(&chaos);
}

TEST(custom_propagators_get_what_can_be_known_of_them)
{
    trial open = decay_trial();
    trial closed = make_trial(make_opaque(open.fine), make_opaque(open.coarse), &one, 4, 8);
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
    end_trial(&closed);
    end_trial(&open);
}

TEST(an_adaptive_fine_propagator_is_analysed_by_differences)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(model_create_problem(&problem, &lorenz63));
    assert_ok(paratime_propagator_create_adaptive(&fine, problem, paratime_tableau_find("dopri5"),
                                                  1e-12, 1e-12));
    trial adaptive = make_trial(fine, make_on(problem, "rk4", 1e-2), lorenz63.u0, 4, 16);
    trial fixed = model_trial(&lorenz63, "rk4", 2.5e-4, 40, 4, 16);
    paratime_report *found = analyse(&adaptive), *expected = analyse(&fixed);
    assert_near(VALUE(found, MISMATCH) / VALUE(expected, MISMATCH), 1, 0.01);
    assert_true(VALUE(found, MU) == VALUE(expected, MU) && isnan(VALUE(found, MISMATCH_TERM)));
    check_prediction(&adaptive, JUMP, 1e-8, 1);
    paratime_report_destroy(found);
    paratime_report_destroy(expected);
    end_trial(&adaptive);
    end_trial(&fixed);
    paratime_problem_destroy(problem);
}

TEST(a_moving_window_is_analysed_on_its_first_chunks)
{
    trial moving = model_trial(&lorenz63, "rk4", 1e-3, 10, 1e6, 8000000);
    trial first = model_trial(&lorenz63, "rk4", 1e-3, 10, 2, 16);
    assert_ok(paratime_solver_set_window(moving.solver, 16));
    paratime_report *found = analyse(&moving), *expected = analyse(&first);
    assert_int_equal(paratime_report_chunks(found), 16);
    assert_true(VALUE(found, BETA) == VALUE(expected, BETA));
    assert_non_null(strstr(paratime_report_text(found), "first window"));
    paratime_report_destroy(found);
    paratime_report_destroy(expected);
    end_trial(&moving);
    end_trial(&first);
}

static double designed(const trial *given, double tolerance, size_t iterations)
{
    double step = NAN;
    assert_ok(paratime_design_coarse_step(given->solver, 0, given->t1, given->u0, tolerance,
                                          iterations, &step));
    return step;
}

TEST(the_designed_step_is_the_largest_that_is_predicted_to_do_and_it_does)
{
    /* The search passes through steps at which the coarse pass blows up. */
    trial given = model_trial(&lorenz63, "rk4", 1e-3, 2, 4, 8);
    assert_refused(paratime_analyse(NULL, 0, 1, &one, NULL), "out is NULL");
    const double step = designed(&given, 1e-8, 4);
    assert_non_null(strstr(paratime_error_message(), "out is NULL"));
    const double longer = 0.5 / (round(0.5 / step) - 1);
    for (int beyond = 0; beyond <= 1; beyond++) {
        trial chosen = model_trial(&lorenz63, "rk4", 1e-3, (beyond ? longer : step) / 1e-3, 4, 8);
        set_rule(&chosen, JUMP, 1e-8);
        paratime_report *report = analyse(&chosen);
        assert_int_equal(paratime_report_error_iterations(report) > 4, beyond);
        assert_true(beyond || error_after(&chosen, 4, 1) <= 1e-8);
        paratime_report_destroy(report);
        end_trial(&chosen);
    }
    assert_true(designed(&given, 1e-8, 3) < step && step < designed(&given, 1e-8, 6));
    assert_true(designed(&given, 1e-12, 1) == 0);
    end_trial(&given);
}

TEST(a_results_bounds_hold_its_true_weighted_error)
{
    trial chaos = model_trial(&lorenz63, "rk4", 1e-3, 20, 4, 16);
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
    end_trial(&chaos);
}

TEST(what_cannot_be_analysed_is_explained)
{
    trial given = model_trial(&lorenz63, "rk4", 1e-3, 500, 4, 4);
    paratime_report *report = NULL;
    paratime_result *result = NULL;
    double x = 7;
    assert_fails(paratime_analyse(given.solver, 0, 4, given.u0, &report), PARATIME_ERR_NONFINITE,
                 "the coarse pass over chunk");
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
    end_trial(&given);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_prediction_is_safe_and_close_on_the_logistic_equation),
        cmocka_unit_test(the_prediction_is_safe_and_close_on_the_lorenz_systems),
        cmocka_unit_test(the_prediction_is_safe_when_a_constant_is_added_to_the_state),
        cmocka_unit_test(the_prediction_is_safe_when_the_coarse_pass_flings_an_orbit_off),
        cmocka_unit_test(the_prediction_sees_diffusion_converge_where_beta_cannot),
        cmocka_unit_test(a_scalar_linear_problem_gives_the_closed_forms),
        cmocka_unit_test(a_coarse_guess_inside_the_outer_ball_reaches_r_within_the_limit),
        cmocka_unit_test(a_report_survives_overflow_and_does_not_depend_on_the_workers),
        cmocka_unit_test(custom_propagators_get_what_can_be_known_of_them),
        cmocka_unit_test(an_adaptive_fine_propagator_is_analysed_by_differences),
        cmocka_unit_test(a_moving_window_is_analysed_on_its_first_chunks),
        cmocka_unit_test(the_designed_step_is_the_largest_that_is_predicted_to_do_and_it_does),
        cmocka_unit_test(a_results_bounds_hold_its_true_weighted_error),
        cmocka_unit_test(what_cannot_be_analysed_is_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
