/* Propagators that are made from another, with more or fewer steps. */
#include "propagator/subdivided.h"
#include "support/check.h"

static void assert_same_map(paratime_propagator *a, paratime_propagator *b)
{
    double ends[2][LORENZ63_DIM];
    for (size_t i = 0; i < 2; i++) {
        memcpy(ends[i], lorenz63.u0, sizeof ends[i]);
        assert_ok(paratime_propagate(i == 0 ? a : b, 0, 0.5, ends[i]));
    }
    assert_same_bits(ends[0], ends[1], LORENZ63_DIM);
    paratime_propagator_destroy(a);
    paratime_propagator_destroy(b);
}

TEST(another_step_keeps_the_kernel)
{
    paratime_propagator *first = make_model_rk(&lorenz63, "rk4", 0.1), *copy = NULL;
    assert_ok(paratime_propagator_set_kernel(first, "portable"));
    assert_ok(pt_propagator_with_step(first, 0.01, &copy));
    paratime_propagator_destroy(first);
    assert_string_equal(paratime_propagator_kernel(copy), "portable");
    assert_same_map(copy, make_model_rk(&lorenz63, "rk4", 0.01));
}

TEST(another_step_keeps_the_tolerances_of_newtons_method)
{
    paratime_propagator *first = make_model_rk(&lorenz63, "sdirk2", 0.1), *copy = NULL;
    paratime_propagator *expected = make_model_rk(&lorenz63, "sdirk2", 0.01);
    assert_ok(paratime_propagator_set_newton_tolerances(first, 1e-3, 1e-2));
    assert_ok(paratime_propagator_set_newton_tolerances(expected, 1e-3, 1e-2));
    assert_ok(pt_propagator_with_step(first, 0.01, &copy));
    paratime_propagator_destroy(first);
    assert_same_map(copy, expected);
}

TEST(steps_twice_as_long_take_32_times_the_tolerance_of_a_fifth_order_estimate)
{
    const paratime_tableau *pair = paratime_tableau_find("tsit5");
    paratime_problem *problem = NULL;
    paratime_propagator *first = NULL, *copy = NULL, *expected = NULL;
    assert_ok(model_create_problem(&problem, &lorenz63));
    assert_ok(paratime_propagator_create_adaptive(&first, problem, pair, 1e-9, 1e-8));
    assert_ok(paratime_propagator_create_adaptive(&expected, problem, pair, 32 * 1e-9, 32 * 1e-8));
    assert_ok(first->methods->with_scaled_steps(first, 2, &copy));
    paratime_propagator_destroy(first);
    paratime_problem_destroy(problem);
    assert_same_map(copy, expected);
}

TEST(pieces_shorter_than_the_step_refine_a_propagator)
{
    paratime_propagator *inner = make_model_rk(&lorenz63, "heun", 1), *refined = NULL;
    assert_ok(pt_subdivided_create(&refined, inner, 1.0 / 64));
    paratime_propagator_destroy(inner);
    double wild[] = {1e200, 1e200, 1e200};
    assert_fails(paratime_propagate(refined, 0, 1, wild), PARATIME_ERR_NONFINITE, "infinite");
    assert_true(wild[0] == 1e200);
    assert_same_map(refined, make_model_rk(&lorenz63, "heun", 1.0 / 64));
}

static double extrapolated_error(const char *method, size_t runs, double piece)
{
    const int order = (int)paratime_tableau_order(paratime_tableau_find(method));
    paratime_propagator *inner = make_model_rk(&logistic, method, 1), *refined = NULL;
    assert_ok(pt_extrapolated_create(&refined, inner, piece, runs, order));
    double u = 0.5;
    assert_ok(paratime_propagate(refined, 0, 1, &u));
    paratime_propagator_destroy(refined);
    paratime_propagator_destroy(inner);
    return u - 1 / (1 + exp(-1));
}

TEST(each_run_of_an_extrapolation_gains_one_order)
{
    for (size_t runs = 1; runs <= PT_MAX_EXTRAPOLATED_RUNS; runs++) {
        for (int order = 1; order <= 2; order++) {
            const char *method = order == 1 ? "euler" : "heun";
            const double gain = extrapolated_error(method, runs, 1.0 / 16) /
                                extrapolated_error(method, runs, 1.0 / 32);
            assert_near(log2(gain), order + (double)runs - 1, 0.25);
        }
    }
}

TEST(each_lane_takes_its_own_pieces_and_fails_alone)
{
    paratime_propagator *inner = make_model_rk(&lorenz63, "heun", 1), *refined = NULL;
    pt_stepper *stepper = NULL;
    assert_ok(pt_subdivided_create(&refined, inner, 1.0 / 64));
    assert_ok(pt_stepper_create(&stepper, refined, (pt_stepping){.lanes = 3}));
    double ends[3][LORENZ63_DIM] = {{0}};
    pt_job jobs[] = {{.t1 = 0.25, .start = lorenz63.u0, .end = ends[0]},
                     {.t1 = 0.5, .start = (const double[]){1e200, 1e200, 1e200}, .end = ends[1]},
                     {.t1 = 0.5, .start = lorenz63.u0, .end = ends[2]}};
    pt_stepper_advance_all(stepper, jobs, COUNT(jobs), NULL);
    assert_true(!pt_succeeded(jobs[1].outcome) && ends[1][0] == 0);
    for (size_t j = 0; j < COUNT(jobs); j += 2) {
        double alone[LORENZ63_DIM];
        memcpy(alone, lorenz63.u0, sizeof alone);
        assert_ok(paratime_propagate(refined, 0, jobs[j].t1, alone));
        assert_same_bits(ends[j], alone, LORENZ63_DIM);
        assert_true(jobs[j].work == jobs[j].t1 * 64 * 2 * LORENZ63_DIM);
    }
    pt_stepper_destroy(stepper);
    paratime_propagator_destroy(refined);
    paratime_propagator_destroy(inner);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(another_step_keeps_the_kernel),
        cmocka_unit_test(another_step_keeps_the_tolerances_of_newtons_method),
        cmocka_unit_test(steps_twice_as_long_take_32_times_the_tolerance_of_a_fifth_order_estimate),
        cmocka_unit_test(pieces_shorter_than_the_step_refine_a_propagator),
        cmocka_unit_test(each_run_of_an_extrapolation_gains_one_order),
        cmocka_unit_test(each_lane_takes_its_own_pieces_and_fails_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
