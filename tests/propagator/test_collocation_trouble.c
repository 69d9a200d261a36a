/* Collocation on jumps, stiffness, failing callbacks and bad arguments. */
#include "collocation.h"

/* A right-hand side that counts its calls. */
typedef struct counted {
    paratime_rhs_fn rhs;
    size_t calls;
} counted;

static int count_calls(double t, const double *u, double *dudt, void *user)
{
    counted *self = user;
    self->calls++;
    return self->rhs(t, u, dudt, NULL);
}

static int switched_on(double t, const double *u, double *dudt, void *user)
{
    dudt[0] = (t > *(const double *)user) - u[0];
    return 0;
}

TEST(a_jump_in_f_is_found_wherever_it_falls_among_the_nodes)
{
    for (int k = 1; k < 200; k++) {
        double when = k / 100.0, u = 0.5;
        assert_ok(run_once(adopt(problem_of(1, switched_on, &when), 1e-10, 0), 0, 2, &u));
        assert_near(u, 0.5 * exp(-2) + 1 - exp(when - 2), 1e-8);
    }
}

static int pulse(double t, const double *u, double *dudt, void *user)
{
    (void)u, (void)user;
    dudt[0] = t >= 50 && t < 50.01 ? 100 : 0;
    return 0;
}

TEST(breakpoints_the_longest_step_and_the_step_limit_apply)
{
    paratime_problem *problem = problem_of(1, pulse, NULL);
    assert_ok(paratime_problem_set_breakpoints(problem, 2, (const double[]){50, 50.01}));
    double u = 0;
    assert_ok(run_once(adopt(problem, 1e-10, 0), 0, 100, &u));
    assert_near(u, 1, 1e-12);

    paratime_propagator *propagator = adopt(problem_of(1, pulse, NULL), 1e-10, 0);
    assert_ok(paratime_propagator_set_longest_step(propagator, 0.01));
    assert_ok(paratime_propagate(propagator, 0, 100, &u));
    assert_near(u, 2, 1e-8);
    assert_ok(paratime_propagator_set_max_steps(propagator, 9000));
    assert_fails(run_once(propagator, 0, 100, &u), PARATIME_ERR_STEP, "step limit");
}

static int far_from_zero(double t, const double *u, double *dudt, void *user)
{
    ++*(size_t *)user;
    dudt[0] = cos(3 * (t - 1.7e9)) * u[0];
    return 0;
}

TEST(the_rounding_of_a_large_time_does_not_stall_it)
{
    size_t calls = 0;
    double u = 1;
    assert_ok(
        run_once(adopt(problem_of(1, far_from_zero, &calls), 1e-13, 0), 1.7e9, 1.7e9 + 200, &u));
    assert_near(u, exp(sin(600) / 3), 1e-9);
    assert_between((double)calls, 1, 1e6);
}

static int relax(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = -1e6 * (u[0] - cos(t));
    return 0;
}

static int robertson(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 1e4 * u[1] * u[2] - 0.04 * u[0];
    dudt[2] = 3e7 * u[1] * u[1];
    dudt[1] = -dudt[0] - dudt[2];
    return 0;
}

static int van_der_pol(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = 1e6 * ((1 - u[0] * u[0]) * u[1] - u[0]);
    return 0;
}

TEST(a_stiff_problem_fails_soon_and_points_to_radau5)
{
    const struct {
        paratime_rhs_fn rhs;
        size_t dim;
        double span, first;
    } cases[] = {{relax, 1, 10, 0}, {robertson, 3, 40, 1}, {van_der_pol, 2, 2, 2}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        for (int digits = 6; digits <= 14; digits += 2) {
            counted f = {cases[i].rhs, 0};
            double u[3] = {cases[i].first};
            paratime_problem *problem = problem_of(cases[i].dim, count_calls, &f);
            assert_fails(run_once(adopt(problem, pow(10, -digits), 0), 0, cases[i].span, u),
                         PARATIME_ERR_STEP, "radau5");
            assert_between((double)f.calls, 1, 1e5);
            assert_true(u[0] == cases[i].first);
        }
    }
    double u = 0;
    assert_fails(run_once(adopt(problem_of(1, relax, NULL), 0, 1e-3), 0, 1, &u), PARATIME_ERR_STEP,
                 "radau5");
}

TEST(long_loose_runs_and_short_stiff_ones_are_finished)
{
    double u[SUITE_MAX_DIM];
    const suite_problem *const problems[] = {&suite_lorenz, &suite_rigid_body,
                                             &suite_fitzhugh_nagumo};
    for (size_t i = 0; i < sizeof problems / sizeof(const void *); i++) {
        suite_initial_state(problems[i], u);
        assert_ok(run_once(adopt(from_suite(problems[i]), 0.1, 0), 0, 2e4, u));
    }
    u[0] = 1;
    assert_ok(run_once(adopt(problem_of(1, relax, NULL), 1e-10, 0), 0, 0.005, u));
    assert_near(u[0], cos(0.005) + 1e-6 * sin(0.005), 1e-9);
}

/* u' = -u, which beyond t = 1 writes NaN, or else returns the code in `user`. */
static int spoiled(double t, const double *u, double *dudt, void *user)
{
    const int code = *(const int *)user;
    dudt[0] = t > 1 && code == 0 ? NAN : -u[0];
    return t > 1 ? code : 0;
}

static int spoiled_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    int code = 0;
    for (size_t j = 0; j < lanes; j++) {
        code |= spoiled(t[j], &u[j], &dudt[j], user);
    }
    return code;
}

TEST(a_failing_callback_is_named)
{
    for (int variant = 0; variant < 12; variant++) {
        int code = variant % 3 - 1;
        const bool batch = variant / 3 % 2;
        paratime_problem *problem = problem_of(1, spoiled, &code);
        assert_ok(paratime_problem_set_batch_rhs(problem, batch ? spoiled_batch : NULL));
        double u = 1;
        assert_fails(run_once(adopt(problem, variant < 6 ? 1e-9 : 0, 0.25), 0, 2, &u),
                     code == 0 ? PARATIME_ERR_NONFINITE : PARATIME_ERR_CALLBACK,
                     code == 0  ? "returned NaN in component 0"
                     : code > 0 ? "the right-hand side callback returned 1 at t = 1"
                                : "right-hand side callback returned -1");
        assert_true(u == 1);
    }
}

TEST(bad_arguments_are_refused)
{
    paratime_problem *problem = problem_of(2, van_der_pol, NULL);
    paratime_propagator *out = NULL;
    assert_refused(paratime_propagator_create_collocation(NULL, problem, 1, 1), "out is NULL");
    assert_refused(paratime_propagator_create_collocation(&out, NULL, 1, 1), "problem is NULL");
    assert_refused(paratime_propagator_create_collocation(&out, problem, 0, 0), "both 0");
    assert_refused(paratime_propagator_create_collocation(&out, problem, NAN, 1), "atol");
    assert_refused(paratime_propagator_create_fixed_collocation(NULL, problem, 1), "out is NULL");
    assert_refused(paratime_propagator_create_fixed_collocation(&out, NULL, 1), "problem is NULL");
    assert_refused(paratime_propagator_create_fixed_collocation(&out, problem, -1), "positive");
    assert_refused(paratime_propagator_create_fixed_collocation(&out, problem, INFINITY), "finite");
    assert_null(out);
    assert_refused(paratime_propagator_set_pool(NULL, NULL), "propagator is NULL");
    out = make_rk(2, van_der_pol, NULL, "rk4", 1);
    assert_refused(paratime_propagator_set_pool(out, NULL), "paratime_solver_set_pool");
    paratime_propagator_destroy(out);
    out = adopt(problem, 0, 1);
    assert_refused(paratime_propagator_set_max_steps(out, 1), "adaptive");
    assert_refused(paratime_propagator_set_kernel(out, "neon"), "portable");
    paratime_propagator_destroy(out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_jump_in_f_is_found_wherever_it_falls_among_the_nodes),
        cmocka_unit_test(breakpoints_the_longest_step_and_the_step_limit_apply),
        cmocka_unit_test(the_rounding_of_a_large_time_does_not_stall_it),
        cmocka_unit_test(a_stiff_problem_fails_soon_and_points_to_radau5),
        cmocka_unit_test(long_loose_runs_and_short_stiff_ones_are_finished),
        cmocka_unit_test(a_failing_callback_is_named),
        cmocka_unit_test(bad_arguments_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
