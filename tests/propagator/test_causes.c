/* A failure's message names its cause, for every kind of propagator. */
#include "support/stiff.h"

enum {
    DIM = 3,
    JOBS = 11
};

/* The last component decays at a constant rate, and its slope is `*value` once it is negative. */
static int draining(double t, const double *u, double *dudt, void *value)
{
    (void)t;
    dudt[0] = -u[0];
    dudt[1] = u[2];
    dudt[2] = u[2] < 0 ? *(const double *)value : -1;
    return 0;
}

/* The same, but it refuses a state that is not finite. */
static int draining_carefully(double t, const double *u, double *dudt, void *value)
{
    return isfinite(u[2]) ? draining(t, u, dudt, value) : 1;
}

static int draining_batch(size_t lanes, const double *t, const double *u, double *dudt, void *value)
{
    int code = 0;
    for (size_t j = 0; j < lanes; j++) {
        const double state[DIM] = {u[j], u[lanes + j], u[2 * lanes + j]};
        double slope[DIM] = {0};
        code |= draining_carefully(t[j], state, slope, value);
        for (size_t i = 0; i < DIM; i++) {
            dudt[i * lanes + j] = slope[i];
        }
    }
    return code;
}

static const char *const nan_words = "right-hand side callback returned NaN in component 2";

TEST(every_method_names_a_right_hand_side_that_is_not_finite)
{
    double values[] = {NAN, -INFINITY};
    const char *const words[] = {nan_words, "side callback returned infinity in component 2"};
    for (size_t k = 0; paratime_tableau_builtin(k / 4) != NULL; k++) {
        const paratime_tableau *tableau = paratime_tableau_builtin(k / 4);
        const paratime_rhs_fn rhs = k % 4 < 2 ? draining : draining_carefully;
        double u[DIM] = {1, 0, 1.003};
        const paratime_status status = propagate_once(
            adopt_rk(make_problem(DIM, rhs, NULL, &values[k % 2]), tableau, 0.01), 0, 2, u);
        /* Newton's method may meet the value at its start, or only in its line search. */
        const bool searched = status == PARATIME_ERR_STEP && !paratime_tableau_is_explicit(tableau);
        assert_fails(status, searched ? PARATIME_ERR_STEP : PARATIME_ERR_NONFINITE, words[k % 2]);
        if (paratime_tableau_b_embedded(tableau) != NULL) {
            paratime_problem *problem = make_problem(DIM, rhs, NULL, &values[k % 2]);
            assert_fails(propagate_once(adopt_adaptive(problem, tableau, 1e-9, 1e-9), 0, 2, u),
                         PARATIME_ERR_NONFINITE, words[k % 2]);
        }
    }
}

TEST(each_lane_has_its_own_cause)
{
    double value = NAN;
    for (int k = 0; k < 3; k++) {
        paratime_propagator *propagator =
            make_rk(DIM, k == 0 ? draining : draining_carefully, &value, "rk4", 0.01);
        assert_ok(
            paratime_problem_set_batch_rhs(propagator->problem, k == 2 ? draining_batch : NULL));
        pt_stepper *stepper = NULL;
        assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = JOBS}));
        double states[JOBS][DIM];
        pt_job jobs[JOBS];
        for (size_t j = 0; j < JOBS; j++) {
            /* Lanes in turn run dry, overflow, and succeed. */
            const double starts[][DIM] = {{1, 0, 0.503}, {1, 1.7e308, 1e308}, {1, 0, 2}};
            memcpy(states[j], starts[j % 3], sizeof states[j]);
            jobs[j] = (pt_job){0, 1, states[j], .end = states[j]};
        }
        pt_stepper_advance_all(stepper, jobs, JOBS, NULL);
        const char *const words[] = {nan_words, "the state became NaN or infinite", NULL};
        for (size_t j = 0; j < JOBS; j++) {
            assert_fails(pt_outcome_status(jobs[j].outcome, "the job"),
                         j % 3 == 2 ? PARATIME_OK : PARATIME_ERR_NONFINITE, words[j % 3]);
        }
        pt_stepper_destroy(stepper);
        paratime_propagator_destroy(propagator);
    }
}

TEST(a_state_that_blows_up_is_not_blamed_on_the_callback)
{
    const char *const methods[] = {"euler", "midpoint", "rk4", "tsit5"};
    for (size_t k = 0; k < 10 * COUNT(methods); k++) {
        double u[DIM] = {1 + (double)k / 7, 2, 3};
        const paratime_status status =
            propagate_once(make_model_rk(&lorenz63, methods[k / 10], 0.5), 0, 100, u);
        assert_fails(status, PARATIME_ERR_NONFINITE, "the state became NaN or infinite at");
    }
    double rate = 0.5;
    double u = 1;
    assert_fails(propagate_once(make_rk(1, linear_rhs, &rate, "backward-euler", 1), 0, 2000, &u),
                 PARATIME_ERR_NONFINITE, "the state became");
    assert_fails(propagate_once(make_rk(1, linear_rhs, &rate, "rk4", 1), 0, 2000, &u),
                 PARATIME_ERR_NONFINITE, "the state became");
}

static int nan_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t, (void)u, (void)user;
    jacobian[DIM + 2] = NAN;
    return 0;
}

static int take_root(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1, (void)user;
    u[1] = sqrt(u[1]);
    return 0;
}

static int copy_root(double t, const double *from, double *to, void *user)
{
    to[1] = from[1];
    return take_root(t, t, to, user);
}

TEST(other_callbacks_are_named_too)
{
    double u[DIM] = {1, -1, 1};
    paratime_problem *problem = make_problem(DIM, draining, nan_jacobian, &(double){0});
    assert_fails(propagate_once(adopt_rk(problem, paratime_tableau_find("radau5"), 0.1), 0, 1, u),
                 PARATIME_ERR_STEP, "Jacobian callback returned NaN in component 1");
    paratime_propagator *custom = NULL;
    paratime_propagator *reduced = NULL;
    assert_ok(paratime_propagator_create_custom(&custom, DIM, take_root, NULL));
    assert_ok(
        paratime_propagator_create_reduced(&reduced, DIM, custom, copy_root, copy_root, NULL));
    assert_fails(propagate_once(custom, 0, 1, u), PARATIME_ERR_NONFINITE,
                 "advance callback returned NaN in component 1");
    assert_fails(propagate_once(reduced, 0, 1, u), PARATIME_ERR_NONFINITE,
                 "restriction callback returned NaN in component 1");
}

/* u' = exp(-fading |t - start|) cos(w (t - origin)) - u. */
typedef struct forcing {
    double start, origin, fading;
    size_t calls;
} forcing;

static const double unix_time = 1.7e9;
static const double w = 314.159;

static int forced(double t, const double *u, double *dudt, void *user)
{
    forcing *force = user;
    force->calls++;
    dudt[0] = exp(-force->fading * fabs(t - force->start)) * cos(w * (t - force->origin)) - u[0];
    return fabs(t - force->start) > 10 ? -1 : 0;
}

static paratime_status force_over(forcing *force, double length, size_t limit, double *u)
{
    paratime_propagator *propagator = adopt_adaptive(make_problem(1, forced, NULL, force),
                                                     paratime_tableau_find("dopri5"), 1e-13, 1e-13);
    assert_ok(paratime_propagator_set_max_steps(propagator, limit));
    return propagate_once(propagator, force->start, force->start + length, u);
}

TEST(a_forcing_far_from_time_zero_is_followed_at_a_usual_cost)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        const double t = sign * 2.0;
        forcing near = {0};
        forcing far = {unix_time, unix_time, 0, 0};
        double u[2] = {0};
        assert_ok(force_over(&near, t, 10000000, &u[0]));
        assert_ok(force_over(&far, t, 10000000, &u[1]));
        assert_near(u[1], (cos(w * t) + w * sin(w * t) - exp(-t)) / (1 + w * w), 1e-10);
        assert_in_range(far.calls, near.calls, 2 * near.calls);
    }
}

TEST(steps_that_stay_lost_in_the_rounding_of_the_time_end_the_call_early)
{
    /* The product w t rounds, which no interpolation mends. */
    const size_t limits[] = {10000000, 2000};
    for (size_t k = 0; k < COUNT(limits); k++) {
        forcing force = {.start = unix_time};
        double u = 0;
        assert_fails(force_over(&force, 10, limits[k], &u), PARATIME_ERR_STEP,
                     "rounding of the time at t = 1700000000.");
        assert_non_null(strstr(paratime_error_message(), "nearer origin"));
        assert_in_range(force.calls, 1, 40000);
    }
}

TEST(every_adaptive_method_follows_such_a_forcing_or_gives_up_early)
{
    const char *const methods[] = {"dop853", "radau5", "esdirk4"};
    for (size_t k = 0; k < 2 * COUNT(methods); k++) {
        const bool rounds_inside = k % 2 != 0;
        forcing force = {unix_time, rounds_inside ? 0 : unix_time, 0, 0};
        paratime_propagator *propagator =
            adopt_adaptive(make_problem(1, forced, NULL, &force),
                           paratime_tableau_find(methods[k / 2]), 1e-13, 1e-13);
        double u = 0;
        const double length = rounds_inside ? 10 : 0.25;
        assert_fails(propagate_once(propagator, unix_time, unix_time + length, &u),
                     rounds_inside ? PARATIME_ERR_STEP : PARATIME_OK,
                     rounds_inside ? "rounding of the time" : NULL);
        /* The step limit would take a hundred million. */
        assert_in_range(force.calls, 1, 500000);
    }
}

TEST(tiny_steps_are_borne_if_they_will_not_last)
{
    forcing force = {.start = unix_time, .fading = 400};
    double u = 0;
    assert_ok(force_over(&force, 10, 10000000, &u));
    /* The response to the pulse. Its phase is known only to 6e-5. */
    const double phase = w * unix_time;
    const double pulse = (399 * cos(phase) - w * sin(phase)) / (399 * 399 + w * w);
    assert_near(u * exp(10), pulse, 3e-7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_method_names_a_right_hand_side_that_is_not_finite),
        cmocka_unit_test(each_lane_has_its_own_cause),
        cmocka_unit_test(a_state_that_blows_up_is_not_blamed_on_the_callback),
        cmocka_unit_test(other_callbacks_are_named_too),
        cmocka_unit_test(a_forcing_far_from_time_zero_is_followed_at_a_usual_cost),
        cmocka_unit_test(steps_that_stay_lost_in_the_rounding_of_the_time_end_the_call_early),
        cmocka_unit_test(every_adaptive_method_follows_such_a_forcing_or_gives_up_early),
        cmocka_unit_test(tiny_steps_are_borne_if_they_will_not_last),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
