/* Breakpoints and the longest step, for every adaptive kind. */
#include "support/solve.h"
#include "support/stiff.h"

static const char *const methods[] = {"dopri5", "dop853", "radau5", "esdirk4"};

static paratime_propagator *adopt(paratime_problem *problem, size_t m, double tolerance)
{
    return adopt_adaptive(problem, paratime_tableau_find(methods[m]), tolerance, tolerance);
}

/* u' = 1 - u for one unit of time from `*on`, and u' = -u otherwise. */
static int pulse(double t, const double *u, double *dudt, void *on)
{
    const double start = *(const double *)on;
    dudt[0] = (t > start && t < start + 1) - u[0];
    return 0;
}

TEST(either_setting_catches_a_pulse_wherever_it_lies)
{
    for (size_t k = 0; k < 2 * COUNT(methods); k++) {
        for (int i = 5; i < 85; i += 3) {
            double on = i / 10.0;
            double u = 0;
            paratime_problem *problem = make_problem(1, pulse, NULL, &on);
            const double times[] = {on + 1, 77, on, -3, on + 1};
            assert_ok(paratime_problem_set_breakpoints(problem, k % 2 * COUNT(times), times));
            paratime_propagator *propagator = adopt(problem, k / 2, 1e-9);
            assert_ok(paratime_propagator_set_longest_step(propagator, k % 2 ? INFINITY : 0.9));
            assert_ok(propagate_once(propagator, 0, 10, &u));
            assert_near(u, exp(on - 9) - exp(on - 10), k % 2 ? 1e-8 : 1e-6);
        }
    }
}

/* A staircase, whose jumps are not quite at the doubles k * 0.1. Any method integrates it exactly
 * if every stage sees the right stair, and these tolerances would hide none that did not. */
static int stairs(double t, const double *u, double *dudt, void *closed_left)
{
    (void)u;
    dudt[0] = *(const bool *)closed_left ? floor(10 * t) : ceil(10 * t) - 1;
    return 0;
}

static double stairs_integral(double t)
{
    const double stair = floor(10 * t);
    return stair * (stair - 1) / 20 + stair * (t - stair / 10);
}

static paratime_propagator *make_stairs(size_t m, bool *closed_left)
{
    double times[41];
    for (int k = -20; k <= 20; k++) {
        times[k + 20] = k * 0.1;
    }
    paratime_problem *problem = make_problem(1, stairs, NULL, closed_left);
    assert_ok(paratime_problem_set_breakpoints(problem, COUNT(times), times));
    return adopt(problem, m, 10);
}

TEST(each_side_sees_its_own_f_from_and_to_a_breakpoint_in_either_direction)
{
    const double ends[] = {-1.7, -0.55, 0, 0.3, 3 * 0.1, 0.7, 1.25};
    for (size_t k = 0; k < 2 * COUNT(methods); k++) {
        bool closed_left = k % 2 != 0;
        paratime_propagator *propagator = make_stairs(k / 2, &closed_left);
        for (size_t i = 0; i < COUNT(ends) * COUNT(ends); i++) {
            const double t0 = ends[i / COUNT(ends)];
            const double t1 = ends[i % COUNT(ends)];
            double u = stairs_integral(t0);
            assert_ok(paratime_propagate(propagator, t0, t1, &u));
            assert_near(u, stairs_integral(t1), 1e-13);
        }
        paratime_propagator_destroy(propagator);
    }
}

static int check_stairs(double t, const double *u, void *count)
{
    ++*(size_t *)count;
    return fabs(u[0] - stairs_integral(t)) > 1e-12;
}

TEST(so_do_chunks_and_the_side_steps_of_output)
{
    for (size_t k = 0; k < 4 * COUNT(methods); k++) {
        bool closed_left = k & 1;
        const double t0 = k & 2 ? 1.5 : -0.5;
        const solver_setup setup =
            setup_make(make_stairs(k / 4, &closed_left), make_stairs(0, &closed_left), 8);
        size_t count = 0;
        setup_set_workers(&setup, 2);
        assert_ok(paratime_solver_set_output(setup.solver, 0.025, check_stairs, &count));
        paratime_result_destroy(setup_solve(&setup, t0, 1 - t0, (double[]){stairs_integral(t0)}));
        assert_int_equal(count, 81);
        setup_free(&setup);
    }
}

typedef struct visits {
    double low, high; /* the range of times so far */
    double widest;    /* the most by which one call has extended it */
} visits;

static int at_rest(double t, const double *u, double *dudt, void *user)
{
    (void)u;
    visits *seen = user;
    seen->widest = fmax(seen->widest, fmax(t - seen->high, seen->low - t));
    seen->low = fmin(seen->low, t);
    seen->high = fmax(seen->high, t);
    dudt[0] = 0;
    return 0;
}

TEST(no_step_is_longer_than_the_longest)
{
    /* The stages of this pair lie at the ends of the step. */
    paratime_tableau *heun = NULL;
    assert_ok(paratime_tableau_create_embedded(&heun, 2, (double[]){0, 0, 1, 0},
                                               (double[]){0.5, 0.5}, (double[]){0, 1},
                                               (double[]){1, 0}));
    for (int k = 0; k < 400; k++) {
        visits seen = {0};
        double u = 1;
        const double t1 = (k % 2 ? 1 : -1) * (3 + k / 1000.0);
        paratime_propagator *propagator =
            adopt_adaptive(make_problem(1, at_rest, NULL, &seen), heun, 1, 1);
        assert_ok(paratime_propagator_set_longest_step(propagator, 0.25));
        assert_ok(propagate_once(propagator, 0, t1, &u));
        assert_between(seen.widest, 0.24, 0.25);
    }
    paratime_tableau_destroy(heun);
}

TEST(neighbouring_breakpoints_keep_f_inside_the_span)
{
    const double next = nextafter(1, 2);
    const double times[] = {1, next, nextafter(next, 2), 0, DBL_TRUE_MIN};
    const double spans[][2] = {{1, next}, {next, 1}, {-1, 2}, {0, 1}};
    for (size_t k = 0; k < COUNT(methods) * COUNT(spans); k++) {
        const double *span = spans[k % COUNT(spans)];
        visits seen = {span[0], span[0], 0};
        double u = 1;
        paratime_problem *problem = make_problem(1, at_rest, NULL, &seen);
        assert_ok(paratime_problem_set_breakpoints(problem, COUNT(times), times));
        assert_ok(propagate_once(adopt(problem, k / COUNT(spans), 1e-9), span[0], span[1], &u));
        assert_true(u == 1 && seen.low >= fmin(span[0], span[1]) &&
                    seen.high <= fmax(span[0], span[1]));
    }
}

TEST(the_step_limit_counts_all_the_pieces)
{
    bool closed_left = true;
    double u = 0;
    paratime_propagator *propagator = make_stairs(0, &closed_left);
    assert_ok(paratime_propagator_set_max_steps(propagator, 19));
    assert_ok(paratime_propagate(propagator, 0, 0.1, &u));
    assert_fails(propagate_once(propagator, 0, 2, &u), PARATIME_ERR_STEP, "step limit");
}

TEST(bad_settings_are_refused_and_change_nothing)
{
    double on = 3;
    paratime_problem *problem = make_problem(1, pulse, NULL, &on);
    paratime_propagator *made = NULL;
    assert_ok(paratime_propagator_create_adaptive(&made, problem, paratime_tableau_find("tsit5"),
                                                  1e-9, 1e-9));
    const uint64_t plain = pt_propagator_traits(made).fingerprint;
    assert_ok(paratime_problem_set_breakpoints(problem, 3, (double[]){3, 4, 0}));
    const uint64_t with_times = pt_propagator_traits(made).fingerprint;
    assert_true(with_times != plain);
    assert_refused(paratime_problem_set_breakpoints(NULL, 1, &on), "problem");
    assert_refused(paratime_problem_set_breakpoints(problem, 1, NULL), "times is NULL");
    assert_refused(paratime_problem_set_breakpoints(problem, SIZE_MAX, &on), "count");
    assert_refused(paratime_problem_set_breakpoints(problem, 2, (double[]){1, NAN}), "times[1]");
    assert_refused(paratime_problem_set_breakpoints(problem, 1, (double[]){INFINITY}), "times[0]");
    assert_refused(paratime_propagator_set_longest_step(NULL, 1), "propagator");
    assert_refused(paratime_propagator_set_longest_step(made, 0), "step is 0");
    assert_refused(paratime_propagator_set_longest_step(made, -1), "positive");
    assert_refused(paratime_propagator_set_longest_step(made, NAN), "positive");
    assert_true(pt_propagator_traits(made).fingerprint == with_times);

    assert_ok(paratime_problem_set_breakpoints(problem, 4, (double[]){4, -0.0, 3, 4}));
    assert_true(pt_propagator_traits(made).fingerprint == with_times);
    assert_ok(paratime_problem_set_breakpoints(problem, 0, NULL));
    assert_true(pt_propagator_traits(made).fingerprint == plain);
    assert_ok(paratime_propagator_set_longest_step(made, 1));
    assert_true(pt_propagator_traits(made).fingerprint != plain);
    paratime_propagator_destroy(made);
    made = adopt_rk(problem, paratime_tableau_find("rk4"), 1);
    assert_refused(paratime_propagator_set_longest_step(made, 1), "adaptive");
    paratime_propagator_destroy(made);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(either_setting_catches_a_pulse_wherever_it_lies),
        cmocka_unit_test(each_side_sees_its_own_f_from_and_to_a_breakpoint_in_either_direction),
        cmocka_unit_test(so_do_chunks_and_the_side_steps_of_output),
        cmocka_unit_test(no_step_is_longer_than_the_longest),
        cmocka_unit_test(neighbouring_breakpoints_keep_f_inside_the_span),
        cmocka_unit_test(the_step_limit_counts_all_the_pieces),
        cmocka_unit_test(bad_settings_are_refused_and_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
