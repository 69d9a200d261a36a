/* The default criterion holds each component to its own size and variation, and to no more than it
 * can. */
#include "support/solve.h"

enum {
    POINTS = 127
};

static int oscillator_beside_a_decay(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    dudt[0] = u[1];
    dudt[1] = -(u[0] - (user != NULL ? *(const double *)user : 0));
    dudt[2] = -1e-3 * u[2];
    return 0;
}

static solver_setup make_setup(size_t dim, paratime_rhs_fn rhs, void *user, double step,
                               const char *coarse, double coarse_step, size_t chunks)
{
    const solver_setup setup = setup_make(make_rk(dim, rhs, user, "rk4", step),
                                          make_rk(dim, rhs, user, coarse, coarse_step), chunks);
    setup_set_workers(&setup, 2);
    return setup;
}

TEST(an_oscillator_is_accurate_in_any_units_and_beside_anything)
{
    const double starts[][3] = {{1e-15, 0, 0}, {1, 0, 1e10}, {1, 0, 1e20}, {1e-200, 0, 1e100}};
    const char *const coarse[] = {"midpoint", "euler"};
    for (size_t i = 0; i < COUNT(starts) * 2; i++) {
        const double *u0 = starts[i / 2];
        const solver_setup setup = make_setup(3, oscillator_beside_a_decay, NULL, 1e-3,
                                              coarse[i % 2], 0.1, i % 2 ? 60 : PARATIME_AUTO);
        paratime_result *result = setup_solve(&setup, 0, 30, u0);
        assert_near(paratime_result_final_state(result)[0] / u0[0], cos(30), 1e-8);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(an_offset_costs_only_the_digits_that_it_takes_up)
{
    double origin = 1e8;
    const solver_setup setup =
        make_setup(3, oscillator_beside_a_decay, &origin, 1e-3, "midpoint", 0.02, 64);
    paratime_result *result = setup_solve(&setup, 0, 32, (double[]){origin + 1, 0, 0});
    /* The coarse run is off by 1e-3. */
    assert_near(paratime_result_final_state(result)[0] - origin, cos(32), 2e-5);
    assert_in_range(paratime_result_iterations(result), 2, 4);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static int pendulum(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = -sin(u[0]);
    return 0;
}

TEST(the_tolerance_does_not_grow_with_an_angle)
{
    const solver_setup setup = make_setup(2, pendulum, NULL, 5e-3, "rk4", 0.1, 4000);
    assert_ok(paratime_solver_set_window(setup.solver, 64));
    paratime_result *result = setup_solve(&setup, 0, 2000, (double[]){0, 3});
    const double *u = paratime_result_final_state(result);
    assert_true(u[0] > 5000);
    assert_between(recomputed_max_jump(&setup, result), 0, 2e-9);
    assert_near(u[1] * u[1] / 2 - cos(u[0]), 3.5, 1e-7);
    paratime_result_destroy(result);
    setup_free(&setup);
}

/* Beside an oscillator: nothing but cancellation, exactly zero, and a decay that underflows. */
static int awkward(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = -u[0];
    dudt[2] = (u[0] + u[1]) - u[1] - u[0];
    dudt[3] = 0;
    dudt[4] = -50 * u[4];
    return 0;
}

/* With `user`, the Fisher-KPP equation. */
static int diffusion(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    for (size_t i = 0; i < POINTS; i++) {
        dudt[i] = (i > 0 ? u[i - 1] : 0) - 2 * u[i] + (i + 1 < POINTS ? u[i + 1] : 0) +
                  (user != NULL ? u[i] * (1 - u[i]) : 0);
    }
    return 0;
}

/* Takes over the setup. The default may take an iteration or two more than its norm test alone. */
static void assert_no_slower(solver_setup setup, double t1, const double *u0)
{
    paratime_result *by_default = setup_solve(&setup, 0, t1, u0);
    setup_set_criterion(&setup, jump_criterion(1e-12, 1e-10));
    paratime_result *by_norm = setup_solve(&setup, 0, t1, u0);
    const size_t expected = paratime_result_iterations(by_norm);
    assert_true(2 * expected < paratime_result_chunks(by_norm));
    assert_in_range(paratime_result_iterations(by_default), expected, expected + 2);
    paratime_result_destroy(by_default);
    paratime_result_destroy(by_norm);
    setup_free(&setup);
}

TEST(zeros_noise_and_underflow_do_not_keep_a_solve_iterating)
{
    const double u0[] = {1, 0, 0, 0, 1};
    assert_no_slower(make_setup(5, awkward, NULL, 1e-3, "rk4", 0.02, 64), 32, u0);
    assert_no_slower(make_setup(5, awkward, NULL, 1e-3, "sdirk2", 0.05, 64), 32, u0);
}

TEST(nor_do_the_tails_and_nodes_of_a_field)
{
    double gaussian[POINTS];
    double front[POINTS];
    double wave[POINTS];
    for (size_t i = 0; i < POINTS; i++) {
        gaussian[i] = exp(-pow(((double)i - 63) / 2, 2));
        front[i] = i < 10;
        wave[i] = sin(2 * M_PI * (double)(i + 1) / (POINTS + 1));
    }
    assert_no_slower(make_setup(POINTS, diffusion, NULL, 0.02, "backward-euler", 0.4, 32), 51.2,
                     gaussian);
    assert_no_slower(make_setup(POINTS, diffusion, NULL, 0.02, "euler", 0.2, 32), 25.6, gaussian);
    assert_no_slower(make_setup(POINTS, diffusion, front, 0.01, "backward-euler", 0.05, 32), 16,
                     front);
    assert_no_slower(make_setup(POINTS, diffusion, NULL, 0.4, "backward-euler", 25.6, 32), 1638.4,
                     wave);
}

/* The heat equation, with a fast oscillator as two more components. */
static int field_beside_an_oscillator(double t, const double *u, double *dudt, void *user)
{
    dudt[POINTS] = u[POINTS + 1];
    dudt[POINTS + 1] = -u[POINTS];
    return diffusion(t, u, dudt, user);
}

TEST(a_small_quantity_beside_a_field_is_not_taken_for_its_tail)
{
    double u0[POINTS + 2] = {[POINTS] = 1e-15};
    for (size_t i = 0; i < POINTS; i++) {
        u0[i] = sin(M_PI * (double)(i + 1) / (POINTS + 1));
    }
    const solver_setup setup =
        make_setup(POINTS + 2, field_beside_an_oscillator, NULL, 2e-3, "midpoint", 0.1, 32);
    paratime_result *result = setup_solve(&setup, 0, 16, u0);
    assert_near(paratime_result_final_state(result)[POINTS] / 1e-15, cos(16), 1e-8);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_criterion_of_the_users_keeps_to_its_norm)
{
    const solver_setup setup =
        make_setup(3, oscillator_beside_a_decay, NULL, 1e-3, "midpoint", 0.1, 60);
    setup_set_criterion(&setup, jump_criterion(1e-12, 1e-10));
    paratime_result *result = setup_solve(&setup, 0, 30, (double[]){1e-15, 0, 0});
    assert_int_equal(paratime_result_iterations(result), 1);
    paratime_result_destroy(result);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_oscillator_is_accurate_in_any_units_and_beside_anything),
        cmocka_unit_test(an_offset_costs_only_the_digits_that_it_takes_up),
        cmocka_unit_test(the_tolerance_does_not_grow_with_an_angle),
        cmocka_unit_test(zeros_noise_and_underflow_do_not_keep_a_solve_iterating),
        cmocka_unit_test(nor_do_the_tails_and_nodes_of_a_field),
        cmocka_unit_test(a_small_quantity_beside_a_field_is_not_taken_for_its_tail),
        cmocka_unit_test(a_criterion_of_the_users_keeps_to_its_norm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
