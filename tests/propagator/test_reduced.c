#include "support/stiff.h"

/* Two values are replaced by their mean, which comes back as (mean + t, mean - t). */
typedef struct transfer_settings {
    int restriction_code, interpolation_code;
    double factor;
} transfer_settings;

static int average(double t, const double *from, double *to, void *user)
{
    const transfer_settings *plan = user;
    to[0] += plan->factor * (from[0] + from[1]) / 2;
    return t == 1 ? plan->restriction_code : -99;
}

static int spread(double t, const double *from, double *to, void *user)
{
    to[0] += from[0] + t;
    to[1] += from[0] - t;
    return ((const transfer_settings *)user)->interpolation_code;
}

/* The inner propagator is Euler's method for u' = u^2, with step 1. */
static paratime_propagator *make_reduced(transfer_settings *plan)
{
    paratime_propagator *inner = make_rk(1, square_rhs, NULL, "euler", 1);
    paratime_propagator *reduced = NULL;
    assert_ok(paratime_propagator_create_reduced(&reduced, 2, inner, average, spread, plan));
    paratime_propagator_destroy(inner);
    return reduced;
}

TEST(it_restricts_advances_and_interpolates_afresh_for_each_job)
{
    transfer_settings plan = {.factor = 1};
    paratime_propagator *reduced = make_reduced(&plan);
    assert_int_equal(paratime_propagator_dim(reduced), 2);
    assert_true(pt_propagator_traits(reduced).step == 1);
    pt_stepper *stepper = NULL;
    assert_ok(pt_stepper_create(&stepper, reduced, (pt_stepping){0}));
    for (size_t jobs = 1; jobs <= 2; jobs++) {
        double u[2] = {1, 3};
        pt_job job = {.t0 = 1, .t1 = 3, .start = u, .end = u};
        pt_stepper_advance(stepper, &job);
        assert_true(pt_succeeded(job.outcome));
        assert_true(u[0] == 42 + 3 && u[1] == 42 - 3); /* 2, 6, 42 */
        assert_int_equal(stepper->counts.of[PARATIME_COUNT_RHS], 2 * jobs);
    }
    pt_stepper_destroy(stepper);
    paratime_propagator_destroy(reduced);
}

TEST(a_failure_names_its_part_and_leaves_the_state)
{
    double u[2] = {1, 3};
    assert_fails(propagate_once(make_reduced(&(transfer_settings){2, 0, 1}), 1, 3, u),
                 PARATIME_ERR_CALLBACK, "restriction callback returned 2 at t = 1");
    assert_fails(propagate_once(make_reduced(&(transfer_settings){0, -2, 1}), 1, 3, u),
                 PARATIME_ERR_CALLBACK, "interpolation callback returned -2 at t = 3");
    assert_fails(propagate_once(make_reduced(&(transfer_settings){0, 0, NAN}), 1, 3, u),
                 PARATIME_ERR_NONFINITE, "t = 1");
    assert_fails(propagate_once(make_reduced(&(transfer_settings){0, 0, 1}), 1, 30, u),
                 PARATIME_ERR_NONFINITE, "infinite");
    assert_true(u[0] == 1 && u[1] == 3);
}

TEST(bad_arguments_are_refused)
{
    paratime_propagator *inner = make_model_rk(&logistic, "rk4", 1);
    paratime_propagator *made = NULL;
    assert_refused(paratime_propagator_create_reduced(NULL, 2, inner, average, spread, NULL),
                   "out");
    assert_refused(paratime_propagator_create_reduced(&made, 0, inner, average, spread, NULL),
                   "dim");
    assert_refused(paratime_propagator_create_reduced(&made, 2, NULL, average, spread, NULL),
                   "inner");
    assert_refused(paratime_propagator_create_reduced(&made, 2, inner, NULL, spread, NULL),
                   "restriction");
    assert_refused(paratime_propagator_create_reduced(&made, 2, inner, average, NULL, NULL),
                   "interpolation");
    assert_null(made);
    paratime_propagator_destroy(inner);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_restricts_advances_and_interpolates_afresh_for_each_job),
        cmocka_unit_test(a_failure_names_its_part_and_leaves_the_state),
        cmocka_unit_test(bad_arguments_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
