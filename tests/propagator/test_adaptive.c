#include "support/stiff.h"

static paratime_propagator *make_dopri5(size_t dim, paratime_rhs_fn rhs, void *user, double atol,
                                        double rtol)
{
    return adopt_adaptive(make_problem(dim, rhs, NULL, user), paratime_tableau_find("dopri5"), atol,
                          rtol);
}

TEST(the_error_follows_the_tolerance_in_both_directions)
{
    /* Heun's method over Euler's: its last stage is not the next step's first. */
    paratime_tableau *heun = NULL;
    assert_ok(paratime_tableau_create_embedded(&heun, 2, (double[]){0, 0, 1, 0},
                                               (double[]){0.5, 0.5}, (double[]){0, 1},
                                               (double[]){1, 0}));
    const paratime_tableau *pairs[] = {heun, paratime_tableau_find("dopri5"),
                                       paratime_tableau_find("tsit5"),
                                       paratime_tableau_find("dop853")};
    double span[2] = {0.1, 7.3};
    for (size_t p = 0; p < 4; p++) {
        for (int digits = 4; digits <= (p == 0 ? 8 : 12); digits++) {
            const double tolerance = pow(10, -digits);
            paratime_problem *problem = make_problem(2, spiral_rhs, NULL, span);
            const double error =
                spiral_error(adopt_adaptive(problem, pairs[p], tolerance, tolerance),
                             span[digits % 2], span[1 - digits % 2]);
            assert_between(error, tolerance / 1000, 50 * tolerance);
        }
    }
    paratime_tableau_destroy(heun);
}

TEST(lorenz_matches_scipy_at_a_fifth_order_cost)
{
    const double scipy[3] = {-8.798799535478, -13.45344924743, 19.7378590772};
    double calls[2];
    for (size_t k = 0; k < 2; k++) {
        const double tolerance = k == 0 ? 1e-8 : 1e-13;
        double u[3] = {2, 3, -14};
        paratime_propagator *propagator = make_dopri5(3, lorenz63.rhs, NULL, tolerance, tolerance);
        calls[k] = (double)count_crossing(propagator, 0, 1, u).of[PARATIME_COUNT_RHS];
        assert_between(distance(3, u, scipy), 0, 1e-10 + 1000 * tolerance);
    }
    assert_between(calls[1] / calls[0], 8, 12);
}

TEST(scales_multiply_the_absolute_tolerance)
{
    double rate = -1;
    const double scale = 0x1p-40;
    double plain = 1;
    double scaled = scale;
    paratime_problem *problem = make_problem(1, linear_rhs, NULL, &rate);
    assert_ok(paratime_problem_set_scales(problem, &scale));
    assert_ok(propagate_once(adopt_adaptive(problem, paratime_tableau_find("dopri5"), 1e-9, 0), 0,
                             5, &scaled));
    assert_ok(propagate_once(make_dopri5(1, linear_rhs, &rate, 1e-9, 0), 0, 5, &plain));
    assert_near(plain, exp(-5), 1e-8);
    assert_true(scaled == scale * plain);
}

TEST(a_relative_tolerance_alone_copes_with_zeros)
{
    double u[3] = {1, 0, 0};
    assert_ok(propagate_once(make_dopri5(3, robertson_rhs, NULL, 0, 1e-8), 0, 40, u));
    assert_between(distance(3, u, robertson_at_40), 0, 1e-7);
    double rest = 0;
    assert_ok(propagate_once(make_dopri5(1, square_rhs, NULL, 0, 1e-30), 0, 1, &rest));
    assert_true(rest == 0);
}

TEST(steps_may_be_shorter_than_the_rounding_of_the_time)
{
    const double starts[] = {1e9, -1e15, 0x1p53};
    for (size_t k = 0; k < COUNT(starts); k++) {
        double rate = -1;
        double u = 1;
        assert_ok(propagate_once(make_dopri5(1, linear_rhs, &rate, 0, 1e-12), starts[k],
                                 starts[k] + 4, &u));
        assert_near(u, exp(-4), 1e-12);
    }
}

typedef struct guard {
    int code; /* for a negative state; with 0 the slope is NaN instead */
    size_t negative_states;
} guard;

static int guarded_decay(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    guard *edge = user;
    edge->negative_states += u[0] < 0;
    dudt[0] = u[0] < 0 ? NAN : -u[0];
    return u[0] < 0 ? edge->code : 0;
}

TEST(a_refusal_or_a_nan_shortens_the_step_and_a_negative_code_ends_it)
{
    for (int code = -1; code <= 1; code++) {
        guard edge = {.code = code};
        double u = 1;
        const paratime_status status =
            propagate_once(make_dopri5(1, guarded_decay, &edge, 1e-4, 0), 0, 50, &u);
        assert_true(edge.negative_states > 0);
        if (code < 0) {
            assert_fails(status, PARATIME_ERR_CALLBACK, "returned -1");
            assert_int_equal(edge.negative_states, 1);
        } else {
            assert_ok(status);
            assert_between(u, 0, 1e-4);
        }
    }
}

static int ends_at_a_half(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = -u[0];
    return t > 0.5 ? 3 : 0;
}

TEST(giving_up_names_the_cause_and_the_time)
{
    double u = 1;
    assert_fails(propagate_once(make_dopri5(1, ends_at_a_half, NULL, 1e-9, 1e-9), 0, 1, &u),
                 PARATIME_ERR_CALLBACK, "returned 3 at t = 0.5");
    assert_fails(propagate_once(make_dopri5(1, square_rhs, NULL, 1e-9, 1e-9), 0.25, 2, &u),
                 PARATIME_ERR_STEP, "shrank to nothing at t = 1.2");
    double rate = -1e6;
    paratime_propagator *limited = make_dopri5(1, linear_rhs, &rate, 1e-9, 1e-9);
    assert_ok(paratime_propagator_set_max_steps(limited, 1000));
    /* Stability allows steps of 3.3e-6. */
    assert_fails(propagate_once(limited, 0, 1, &u), PARATIME_ERR_STEP, "step limit at t = 0.003");
    assert_true(u == 1);
}

TEST(bad_arguments_are_refused)
{
    paratime_problem *problem = make_problem(1, square_rhs, NULL, NULL);
    const paratime_tableau *pair = paratime_tableau_find("tsit5");
    paratime_propagator *made = NULL;
    assert_refused(paratime_propagator_create_adaptive(NULL, problem, pair, 1, 1), "out");
    assert_refused(paratime_propagator_create_adaptive(&made, NULL, pair, 1, 1), "problem");
    assert_refused(paratime_propagator_create_adaptive(&made, problem, NULL, 1, 1), "tableau");
    assert_refused(
        paratime_propagator_create_adaptive(&made, problem, paratime_tableau_find("rk4"), 1, 1),
        "embedded");
    assert_refused(paratime_propagator_create_adaptive(&made, problem, pair, -1, 1), "atol");
    assert_refused(paratime_propagator_create_adaptive(&made, problem, pair, 1, INFINITY), "rtol");
    assert_refused(paratime_propagator_create_adaptive(&made, problem, pair, 0, 0), "both 0");
    assert_null(made);
    made = adopt_adaptive(problem, pair, 1, 1);
    assert_refused(paratime_propagator_set_max_steps(made, 0), "steps");
    paratime_propagator_destroy(made);
    made = make_model_rk(&logistic, "rk4", 1);
    assert_refused(paratime_propagator_set_max_steps(made, 1), "adaptive");
    paratime_propagator_destroy(made);
}

TEST(dop853_has_an_eighth_order_error_and_cost)
{
    const paratime_tableau *dop853 = paratime_tableau_find("dop853");
    double errors[2];
    double calls[2];
    for (size_t k = 0; k < 2; k++) {
        errors[k] = spiral_error(
            adopt_rk(make_problem(2, spiral_rhs, NULL, NULL), dop853, k == 0 ? 0.25 : 0.125), 0, 4);
        double u[2];
        spiral_state(0, u);
        paratime_problem *problem = make_problem(2, spiral_rhs, NULL, NULL);
        const pt_counts counts =
            count_crossing(adopt_adaptive(problem, dop853, k == 0 ? 1e-9 : 1e-13, 0), 0, 100, u);
        calls[k] = (double)counts.of[PARATIME_COUNT_RHS];
    }
    assert_between(log2(errors[0] / errors[1]), 7.3, 8.7);
    /* 10^(4 / 8) is 3.2. The fifth-order estimate alone would give 10^(4 / 6), which is 4.6. */
    assert_between(calls[1] / calls[0], 2.5, 3.6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_error_follows_the_tolerance_in_both_directions),
        cmocka_unit_test(lorenz_matches_scipy_at_a_fifth_order_cost),
        cmocka_unit_test(scales_multiply_the_absolute_tolerance),
        cmocka_unit_test(a_relative_tolerance_alone_copes_with_zeros),
        cmocka_unit_test(steps_may_be_shorter_than_the_rounding_of_the_time),
        cmocka_unit_test(a_refusal_or_a_nan_shortens_the_step_and_a_negative_code_ends_it),
        cmocka_unit_test(giving_up_names_the_cause_and_the_time),
        cmocka_unit_test(bad_arguments_are_refused),
        cmocka_unit_test(dop853_has_an_eighth_order_error_and_cost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
