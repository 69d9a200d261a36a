/* Newton's method where it is hard, and where it must give up. */
#include "support/stiff.h"

static paratime_propagator *make_robertson(size_t m, bool analytic, double step)
{
    return adopt_rk(make_problem(3, robertson_rhs, analytic ? robertson_jacobian : NULL, NULL),
                    paratime_tableau_find(implicit_methods[m]), step);
}

TEST(robertson_takes_large_steps_with_every_method)
{
    /* The methods' own errors at h = 1; the trapezoidal rule does not damp the transient. */
    const double errors[IMPLICIT_METHODS] = {5e-3, 1e-4, 1e-8, 1e-4, 0.13, 1e-4};
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        for (int k = 0; k < 2; k++) {
            const double step = k == 0 ? 1 : 0.1;
            double analytic[3] = {1, 0, 0};
            double differenced[3] = {1, 0, 0};
            assert_ok(propagate_once(make_robertson(m, true, step), 0, 40, analytic));
            assert_ok(propagate_once(make_robertson(m, false, step), 0, 40, differenced));
            assert_between(distance(3, analytic, robertson_at_40), 0, step * errors[m]);
            assert_between(distance(3, analytic, differenced), 0, 1e-12);
            assert_near(analytic[0] + analytic[1] + analytic[2], 1, 1e-13);
        }
    }
}

TEST(robertson_reaches_its_asymptote_by_differences_without_scales)
{
    /* For large t, u_1 = 4e-6 u_0 and u_0' = -4.8e-4 u_0^2. */
    double u[3] = {1, 0, 0};
    assert_ok(propagate_once(make_robertson(0, false, 1e8), 0, 1e11, u));
    assert_near(u[0] * 4.8e-4 * 1e11, 1, 0.02);
    assert_near(u[1] / u[0], 4e-6, 1e-10);
}

/* One component of size `*unit` that reacts with itself, beside one of size 1. */
static int trace(double t, const double *u, double *dudt, void *unit)
{
    (void)t;
    dudt[0] = -u[0];
    dudt[1] = -6 * u[1] * (u[1] / *(const double *)unit);
    return 0;
}

TEST(a_component_is_solved_to_its_own_digits_in_any_unit)
{
    const double units[] = {1e20, 1, 1e-6, 1e-12, 1e-18};
    for (size_t k = 0; k < 2 * COUNT(units); k++) {
        double unit = units[k / 2];
        double u[2] = {(double)(k % 2), unit};
        assert_ok(propagate_once(make_rk(2, trace, &unit, "backward-euler", 1), 0, 1, u));
        assert_near(u[1] / unit, 1.0 / 3, 1e-13); /* y + 6 y^2 = 1 */
    }
}

/* The last component is driven by the rounding of two that are equal. */
static int balance(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[0] * u[0];
    dudt[1] = -u[1] * u[1] / 3;
    dudt[2] = 3 * u[0] - u[1] - u[2];
    dudt[3] = 0;
    return 0;
}

TEST(components_that_are_zero_or_noise_do_not_stall_it)
{
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        double u[4] = {1, 3, 0, 0};
        const pt_counts counts =
            count_crossing(make_rk(4, balance, NULL, implicit_methods[m], 1e-3), 0, 1, u);
        assert_near(u[0], 0.5, 3e-4);
        assert_near(u[2], 0, 1e-13);
        assert_true(u[3] == 0);
        /* Each stall would cost at least one. */
        assert_in_range(counts.of[PARATIME_COUNT_FACTORISATION], 1, 999);
    }
}

static double (*scalar_f)(double t, double u);

static int scalar(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = scalar_f(t, u[0]);
    return 0;
}

static double backward_euler(double (*f)(double, double), double step, double t1, double u)
{
    scalar_f = f;
    assert_ok(propagate_once(make_rk(1, scalar, NULL, "backward-euler", step), 0, t1, &u));
    return u;
}

static double saturating(double t, double u)
{
    (void)t;
    return -1e3 * atan(u);
}

TEST(damping_finds_a_solution_that_full_steps_jump_over)
{
    const double y = backward_euler(saturating, 1, 1, 10);
    assert_near(y + 1e3 * atan(y), 10, 1e-13);
}

static double growing(double t, double u)
{
    (void)t;
    return u * (1 - u);
}

static double growing_freely(double t, double u)
{
    (void)t;
    return u;
}

TEST(of_two_solutions_it_takes_the_one_that_short_steps_lead_to)
{
    /* y = 0.01 + 3 y (1 - y). The other root, -0.005, is far nearer. */
    assert_near(backward_euler(growing, 3, 3, 0.01), (2 + sqrt(4.12)) / 6, 1e-15);
    /* Here there is no other. */
    assert_near(backward_euler(growing_freely, 3, 9, 1), -0.125, 1e-15);
}

static double igniting(double t, double u)
{
    (void)t;
    return u * u * (1 - u);
}

TEST(a_solution_beyond_a_fold_is_found)
{
    /* A flame that ignites near t = 1 / u0, in far less than a step. */
    for (int step = 5; step <= 500; step += 45) {
        assert_near(backward_euler(igniting, step, 3e4, 1e-4), 1, 1e-12);
    }
}

static double single_precision(double t, double u)
{
    (void)t;
    return -50.0F * ((float)u - 0.3F);
}

TEST(a_right_hand_side_in_single_precision_converges_to_its_own_rounding)
{
    assert_near(backward_euler(single_precision, 0.01, 0.1, 1), 0.3 + 0.7 * pow(1.5, -10), 1e-6);
}

static double cancelling(double t, double u)
{
    (void)t;
    return 1 - exp(u);
}

TEST(rounding_that_dwarfs_the_state_is_accepted)
{
    assert_near(backward_euler(cancelling, 1, 80, 1), 0, 1e-15);
    assert_near(backward_euler(cancelling, 100, 2000, 1), 0, 1e-15);
}

static double released(double t, double u)
{
    return t < 1.5 ? -1e20 * (u - 1) : -u;
}

TEST(a_factorisation_from_a_stiffer_time_does_not_freeze_the_state)
{
    assert_near(backward_euler(released, 1, 4, 1), 0.125, 1e-15);
}

/* Refuses a negative state with `*code`, or gives NaN for it if that is 0. */
static int draining(double t, const double *u, double *dudt, void *code)
{
    (void)t;
    dudt[0] = -10 * sqrt(u[0]);
    return u[0] < 0 ? *(const int *)code : 0;
}

TEST(an_iterate_outside_the_domain_is_pulled_back)
{
    for (int code = 0; code <= 1; code++) {
        double u = 1;
        assert_ok(propagate_once(make_rk(1, draining, &code, "backward-euler", 1), 0, 1, &u));
        assert_near(sqrt(u), 1 / (5 + sqrt(26)), 1e-16);
    }
    double u = -1;
    for (int code = -1; code <= 1; code++) {
        assert_fails(propagate_once(make_rk(1, draining, &code, "backward-euler", 1), 0, 1, &u),
                     code != 0 ? PARATIME_ERR_CALLBACK : PARATIME_ERR_NONFINITE, "t = 1");
    }
}

/* Gives `values[1]` as the derivative, and returns `values[2]`. */
static int given_jacobian(double t, const double *u, double *jacobian, void *values)
{
    (void)t, (void)u;
    jacobian[0] = ((const double *)values)[1];
    return (int)((const double *)values)[2];
}

static paratime_status step_with(double rate, double derivative, int code, double *u)
{
    double values[3] = {rate, derivative, code};
    paratime_problem *problem = make_problem(1, linear_rhs, given_jacobian, values);
    return propagate_once(adopt_rk(problem, paratime_tableau_find("backward-euler"), 1), 2, 3, u);
}

TEST(a_rough_jacobian_costs_time_but_no_accuracy)
{
    const double derivatives[] = {-6, -14, -25};
    for (size_t k = 0; k < COUNT(derivatives); k++) {
        double u = 1;
        assert_ok(step_with(-9, derivatives[k], 0, &u));
        assert_near(u, 0.1, 1e-15);
    }
}

TEST(failures_give_their_cause_and_time_and_leave_the_state)
{
    double u = 1;
    assert_fails(step_with(1, 1, 0, &u), PARATIME_ERR_STEP, "singular at t = 3");
    assert_fails(step_with(-9, NAN, 0, &u), PARATIME_ERR_STEP, "t = 3");
    assert_fails(step_with(-9, 9, 0, &u), PARATIME_ERR_STEP, "did not converge at t = 3");
    assert_fails(step_with(-9, -1e12, 0, &u), PARATIME_ERR_STEP, "did not converge at t = 3");
    assert_fails(step_with(-9, -9, 4, &u), PARATIME_ERR_CALLBACK, "Jacobian callback returned 4");
    assert_fails(step_with(-9, -9, -4, &u), PARATIME_ERR_CALLBACK, "Jacobian callback returned -4");
    /* y = u + y^2 / 5 has a real solution in the first step, 1.38, and none in the second. */
    assert_fails(propagate_once(make_rk(1, square_rhs, NULL, "backward-euler", 0.2), 0, 1, &u),
                 PARATIME_ERR_STEP, "did not converge at t = 0.4");
    double rate = 0.5;
    assert_fails(propagate_once(make_rk(1, linear_rhs, &rate, "backward-euler", 1), 0, 2000, &u),
                 PARATIME_ERR_NONFINITE, "t = 1024");
    assert_true(u == 1);
}

TEST(looser_tolerances_save_calls_and_are_kept)
{
    const double tolerances[][2] = {{0, 0}, {0, 1e-8}, {1e-10, 0}};
    double u[3][3] = {{1, 0, 0}, {1, 0, 0}, {1, 0, 0}};
    size_t calls[3];
    for (size_t k = 0; k < 3; k++) {
        paratime_propagator *propagator = make_robertson(1, true, 0.1);
        assert_ok(paratime_propagator_set_newton_tolerances(propagator, tolerances[k][0],
                                                            tolerances[k][1]));
        calls[k] = count_crossing(propagator, 0, 40, u[k]).of[PARATIME_COUNT_RHS];
        /* There are 800 stages, and each may add its tolerance. */
        assert_between(distance(3, u[k], u[0]), 0, 800 * (tolerances[k][0] + tolerances[k][1]));
    }
    assert_true(calls[1] < calls[0] * 3 / 4 && calls[2] < calls[0] * 3 / 4);
}

TEST(bad_tolerances_are_refused)
{
    paratime_propagator *implicit = make_robertson(0, true, 1);
    paratime_propagator *other = make_model_rk(&logistic, "rk4", 1);
    assert_refused(paratime_propagator_set_newton_tolerances(NULL, 0, 0), "propagator");
    assert_refused(paratime_propagator_set_newton_tolerances(other, 0, 0), "implicit");
    assert_refused(paratime_propagator_set_newton_tolerances(implicit, -1, 0), "atol");
    assert_refused(paratime_propagator_set_newton_tolerances(implicit, 0, NAN), "rtol");
    paratime_propagator_destroy(implicit);
    paratime_propagator_destroy(other);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(robertson_takes_large_steps_with_every_method),
        cmocka_unit_test(robertson_reaches_its_asymptote_by_differences_without_scales),
        cmocka_unit_test(a_component_is_solved_to_its_own_digits_in_any_unit),
        cmocka_unit_test(components_that_are_zero_or_noise_do_not_stall_it),
        cmocka_unit_test(damping_finds_a_solution_that_full_steps_jump_over),
        cmocka_unit_test(of_two_solutions_it_takes_the_one_that_short_steps_lead_to),
        cmocka_unit_test(a_solution_beyond_a_fold_is_found),
        cmocka_unit_test(a_right_hand_side_in_single_precision_converges_to_its_own_rounding),
        cmocka_unit_test(rounding_that_dwarfs_the_state_is_accepted),
        cmocka_unit_test(a_factorisation_from_a_stiffer_time_does_not_freeze_the_state),
        cmocka_unit_test(an_iterate_outside_the_domain_is_pulled_back),
        cmocka_unit_test(a_rough_jacobian_costs_time_but_no_accuracy),
        cmocka_unit_test(failures_give_their_cause_and_time_and_leave_the_state),
        cmocka_unit_test(looser_tolerances_save_calls_and_are_kept),
        cmocka_unit_test(bad_tolerances_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
