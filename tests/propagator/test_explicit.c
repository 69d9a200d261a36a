#include "support/check.h"

/* u' = u^2 cos t, whose solution from u(0) = 1/2 is 1 / (2 - sin t). */
static int riccati(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = u[0] * u[0] * cos(t);
    return 0;
}

/* A rotation whose rate depends on the radius and on time. */
static int swirl(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    const double rate = (u[0] * u[0] + u[1] * u[1]) * (1 + t);
    dudt[0] = -rate * u[1];
    dudt[1] = rate * u[0];
    return 0;
}

static double swirl_error(const char *method, double step)
{
    paratime_propagator *propagator = make_rk(2, swirl, NULL, method, step);
    double u[] = {1, 0};
    assert_ok(paratime_propagate(propagator, 0, 1, u));
    paratime_propagator_destroy(propagator);
    return distance(2, u, (double[]){cos(1.5), sin(1.5)});
}

TEST(each_explicit_builtin_converges_at_its_order)
{
    const struct {
        const char *name;
        double order;
    } methods[] = {{"euler", 1}, {"heun", 2},   {"midpoint", 2}, {"ssprk3", 3},
                   {"rk4", 4},   {"dopri5", 5}, {"tsit5", 5}};
    for (size_t i = 0; i < COUNT(methods); i++) {
        const double ratio =
            swirl_error(methods[i].name, 1.0 / 96) / swirl_error(methods[i].name, 1.0 / 192);
        assert_near(log2(ratio), methods[i].order, 0.3);
    }
}

TEST(lorenz_matches_an_outside_solution)
{
    paratime_propagator *rk4 = make_model_rk(&lorenz63, "rk4", 1e-4);
    double u[] = {2, 3, -14};
    assert_ok(paratime_propagate(rk4, 0, 1, u));
    assert_near(distance(3, u, (double[]){-8.798799535478, -13.45344924743, 19.7378590772}), 0,
                1e-9);
    paratime_propagator_destroy(rk4);
}

TEST(time_runs_backward)
{
    paratime_propagator *rk4 = make_rk(1, riccati, NULL, "rk4", 1e-3);
    double u = 1 / (2 - sin(2));
    assert_ok(paratime_propagate(rk4, 2, -1, &u));
    assert_near(u, 1 / (2 - sin(-1)), 1e-12);
    paratime_propagator_destroy(rk4);
}

typedef struct call_log {
    size_t calls;
    double earliest, latest;
    double fails_after;
    int code;
} call_log;

static int watched(double t, const double *u, double *dudt, void *user)
{
    (void)u;
    call_log *seen = user;
    seen->earliest = seen->calls == 0 ? t : fmin(seen->earliest, t);
    seen->latest = seen->calls++ == 0 ? t : fmax(seen->latest, t);
    dudt[0] = 1;
    return t > seen->fails_after ? seen->code : 0;
}

TEST(it_takes_the_fewest_steps_and_stays_inside_the_span)
{
    const struct {
        double t0, t1, step;
        size_t steps;
    } cases[] = {{0, 1, 0.3, 4},      {0, 1, 1.0 / 49, 49},   {0.1, 0.3, 0.1, 2},
                 {1, 0.1, 0.1, 9},    {0, 1e-9, 1, 1},        {1e12, 1e12 + 3, 0.01, 300},
                 {0.7, 0.7, 0.01, 0}, {-0.3, 0.6, 0.009, 100}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        call_log seen = {.earliest = cases[i].t0, .latest = cases[i].t0};
        paratime_propagator *heun = make_rk(1, watched, &seen, "heun", cases[i].step);
        double u = 0;
        assert_ok(paratime_propagate(heun, cases[i].t0, cases[i].t1, &u));
        assert_int_equal(seen.calls, 2 * cases[i].steps);
        assert_true(seen.earliest >= fmin(cases[i].t0, cases[i].t1));
        assert_true(seen.latest <= fmax(cases[i].t0, cases[i].t1));
        assert_near(u, cases[i].t1 - cases[i].t0, 1e-13);
        paratime_propagator_destroy(heun);
    }
}

static int clocks(double t, const double *u, double *dudt, void *dim)
{
    (void)t, (void)u;
    for (size_t i = 0; i < *(const size_t *)dim; i++) {
        dudt[i] = 1;
    }
    return 0;
}

TEST(steps_add_up_to_the_span_where_its_rounding_is_far_above_theirs)
{
    const double t0 = 1e6;
    const double t1 = t0 + 0.07;
    assert_true(fabs(t1 - t0 - 0.07) > 1e-11);
    for (size_t dim = 1; dim <= 40; dim += 39) {
        paratime_propagator *rk4 = make_rk(dim, clocks, &dim, "rk4", 0.01);
        double u[40] = {0};
        assert_ok(paratime_propagate(rk4, t0, t1, u));
        assert_near(u[dim - 1], t1 - t0, 1e-16);
        assert_ok(paratime_propagate(rk4, t1, t0, u));
        assert_near(u[dim - 1], 0, 1e-16);
        paratime_propagator_destroy(rk4);
    }
}

TEST(a_failing_callback_is_reported_with_its_time_and_changes_nothing)
{
    for (int code = -1; code <= 1; code += 2) {
        call_log seen = {.fails_after = 0.6, .code = code};
        paratime_propagator *euler = make_rk(1, watched, &seen, "euler", 0.25);
        double u = 5;
        assert_fails(paratime_propagate(euler, 0, 1, &u), PARATIME_ERR_CALLBACK, "t = 0.75");
        assert_true(u == 5);
        paratime_propagator_destroy(euler);
    }
}

static int square(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[0] * u[0];
    return isfinite(u[0]) ? 0 : -1;
}

TEST(a_blow_up_is_reported_as_one_whatever_the_callback_makes_of_it)
{
    paratime_propagator *rk4 = make_rk(1, square, NULL, "rk4", 1e-3);
    double u = 1;
    assert_fails(paratime_propagate(rk4, 0, 2, &u), PARATIME_ERR_NONFINITE, "t = 1.00");
    assert_true(u == 1);
    paratime_propagator_destroy(rk4);
}

TEST(a_propagator_outlives_what_it_was_made_from)
{
    paratime_problem *problem = NULL;
    paratime_tableau *ralston = NULL;
    paratime_propagator *propagator = NULL;
    assert_ok(paratime_problem_create(&problem, 1, riccati, NULL));
    assert_ok(paratime_tableau_create(&ralston, 2, (double[]){0, 0, 2.0 / 3, 0},
                                      (double[]){0.25, 0.75}, (double[]){0, 2.0 / 3}));
    assert_ok(paratime_propagator_create_rk(&propagator, problem, ralston, 1e-4));
    paratime_tableau_destroy(ralston);
    paratime_problem_destroy(problem);
    double u = 0.5;
    assert_ok(paratime_propagate(propagator, 0, 1, &u));
    assert_near(u, 1 / (2 - sin(1)), 1e-8);
    paratime_propagator_destroy(propagator);
}

TEST(a_node_past_the_step_needs_an_autonomous_problem)
{
    paratime_problem *problem = NULL;
    paratime_tableau *overshoot = NULL;
    paratime_propagator *propagator = NULL;
    assert_ok(paratime_problem_create(&problem, 1, logistic.rhs, NULL));
    assert_ok(paratime_tableau_create(&overshoot, 2, (double[]){0, 0, 2, 0}, (double[]){0.75, 0.25},
                                      (double[]){0, 2}));
    assert_ok(paratime_propagator_create_rk(&propagator, problem, overshoot, 1e-4));
    double u = 0.5;
    assert_refused(paratime_propagate(propagator, 0, 1, &u), "c[1] is 2");
    assert_ok(paratime_problem_set_autonomous(problem, true));
    assert_ok(paratime_propagate(propagator, 0, 1, &u));
    assert_near(u, 1 / (1 + exp(-1)), 1e-8);
    paratime_propagator_destroy(propagator);
    paratime_tableau_destroy(overshoot);
    paratime_problem_destroy(problem);
}

TEST(bad_arguments_are_named)
{
    paratime_problem *problem = NULL;
    paratime_propagator *p = NULL;
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    assert_ok(model_create_problem(&problem, &lorenz63));
    assert_refused(paratime_propagator_create_rk(&p, NULL, rk4, 1), "problem is NULL");
    assert_refused(paratime_propagator_create_rk(&p, problem, NULL, 1), "tableau is NULL");
    assert_refused(paratime_propagator_create_rk(&p, problem, rk4, -0.01), "step is -0.01");
    assert_refused(paratime_propagator_create_rk(&p, problem, rk4, 0), "step is 0");
    assert_refused(paratime_propagator_create_rk(&p, problem, rk4, INFINITY), "step is inf");
    assert_null(p);
    assert_ok(paratime_propagator_create_rk(&p, problem, rk4, 1e-300));
    double u[] = {1, 1, 1};
    assert_refused(paratime_propagate(p, 0, 1, u), "the limit is 1e+12");
    assert_refused(paratime_propagate(p, NAN, 1, u), "t0 is");
    assert_refused(paratime_propagate(p, 0, INFINITY, u), "t1 is inf");
    assert_refused(paratime_propagate(p, -1e308, 1e308, u), "overflows");
    assert_refused(paratime_propagate(p, 0, 0, (double[]){1, INFINITY, 1}), "u[1] is inf");
    assert_refused(paratime_propagate(p, 0, 0, NULL), "u is NULL");
    assert_refused(paratime_propagate(NULL, 0, 0, u), "propagator is NULL");
    assert_refused(paratime_propagator_set_kernel(p, "sse9"), "sse9");
    assert_refused(paratime_propagator_set_norm(p, NULL, NULL), "paratime_problem_set_norm");
    assert_refused(paratime_propagator_set_scales(p, NULL), "paratime_problem_set_scales");
    assert_refused(paratime_propagator_set_context(p, NULL, NULL), "not a custom one");
    assert_refused(paratime_propagator_set_cost(p, 1, 1), "not a custom one");
    paratime_propagator_destroy(p);
    paratime_problem_destroy(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_explicit_builtin_converges_at_its_order),
        cmocka_unit_test(lorenz_matches_an_outside_solution),
        cmocka_unit_test(time_runs_backward),
        cmocka_unit_test(it_takes_the_fewest_steps_and_stays_inside_the_span),
        cmocka_unit_test(steps_add_up_to_the_span_where_its_rounding_is_far_above_theirs),
        cmocka_unit_test(a_failing_callback_is_reported_with_its_time_and_changes_nothing),
        cmocka_unit_test(a_blow_up_is_reported_as_one_whatever_the_callback_makes_of_it),
        cmocka_unit_test(a_propagator_outlives_what_it_was_made_from),
        cmocka_unit_test(a_node_past_the_step_needs_an_autonomous_problem),
        cmocka_unit_test(bad_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
