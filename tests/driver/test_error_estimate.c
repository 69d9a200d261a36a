/* The error estimate, against the true distance from the serial fine run. */
#include "support/solve.h"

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

static int oscillator(double t, const double *u, double *dudt, void *user)
{
    dudt[0] = u[1];
    dudt[1] = -u[0] + (user != NULL ? cos(0.7 * t) - 0.1 * u[0] * u[0] * u[0] : 0);
    return 0;
}

static double true_error(const solver_setup *setup, const paratime_result *result)
{
    const size_t dim = paratime_result_dim(result);
    double u[MODEL_MAX_DIM];
    memcpy(u, paratime_result_state(result, 0), dim * sizeof *u);
    for (size_t n = 0; n < paratime_result_accepted_chunks(result); n++) {
        assert_ok(paratime_propagate(setup->fine, paratime_result_time(result, n),
                                     paratime_result_time(result, n + 1), u));
    }
    return distance(dim, u, paratime_result_final_state(result));
}

static size_t coarse_calls(const paratime_result *result)
{
    return paratime_result_coarse_count(result, PARATIME_COUNT_RHS) +
           paratime_result_coarse_count(result, PARATIME_COUNT_ADVANCE);
}

/* Takes over the setup, and returns the true error. */
static double check(solver_setup setup, size_t window, double tolerance, double t1,
                    const double *u0)
{
    setup_set_workers(&setup, 2);
    setup_set_criterion(&setup, jump_criterion(tolerance, 0));
    assert_ok(paratime_solver_set_window(setup.solver, window));
    paratime_result *plain = setup_solve(&setup, 0, t1, u0);
    assert_true(isnan(paratime_result_error_estimate(plain)));
    assert_true(isnan(paratime_result_error_time(plain)));

    assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
    paratime_result *result = setup_solve(&setup, 0, t1, u0);
    assert_same_result(result, plain);
    const double error = true_error(&setup, result);
    assert_between(paratime_result_error_estimate(result) / error, 1.0 / 3, 10);
    assert_between((double)coarse_calls(result) / (double)coarse_calls(plain), 1, 1.5);
    paratime_result_destroy(plain);
    paratime_result_destroy(result);
    setup_free(&setup);
    return error;
}

static solver_setup rk_setup(size_t dim, paratime_rhs_fn rhs, void *user, const char *coarse,
                             double coarse_step, size_t chunks)
{
    return setup_make(make_rk(dim, rhs, user, "rk4", 2e-3),
                      make_rk(dim, rhs, user, coarse, coarse_step), chunks);
}

TEST(it_finds_an_orbits_error_at_thousands_of_times_the_tolerance)
{
    const double u0[] = {0.4, 0, 0, 2};
    assert_true(check(rk_setup(4, kepler, NULL, "rk4", 0.05, 1024), 32, 1e-10, 512, u0) > 1e-7);
}

TEST(it_follows_forty_eccentric_orbits_with_a_coarse_method_of_second_order)
{
    const double u0[] = {0.4, 0, 0, 2};
    check(rk_setup(4, kepler, NULL, "midpoint", 0.02, 500), 8, 1e-9, 250, u0);
    check(rk_setup(4, kepler, NULL, "heun", 0.02, 500), 32, 1e-9, 250, u0);
}

TEST(it_follows_dozens_of_orbits_with_a_coarse_method_of_first_order)
{
    const double u0[] = {0.7, 0, 0, 1.36};
    check(rk_setup(4, kepler, NULL, "backward-euler", 0.0125, 1000), 8, 1e-7, 200, u0);
    check(rk_setup(4, kepler, NULL, "euler", 0.00625, 2000), 16, 1e-8, 200, u0);
}

TEST(it_adds_no_more_than_half_where_first_guesses_of_several_steps_pass)
{
    const double u0[] = {0.7, 0, 0, 1.36};
    check(rk_setup(4, kepler, NULL, "tsit5", 0.02, 500), 32, 1e-7, 100, u0);
}

TEST(it_adds_no_more_than_half_to_two_iterations_of_classic_parareal)
{
    check(rk_setup(3, lorenz63.rhs, NULL, "rk4", 0.004, 32), 32, 1e-11, 2, lorenz63.u0);
    check(rk_setup(4, kepler, NULL, "rk4", 0.02, 64), 64, 1e-10, 16, (double[]){0.7, 0, 0, 1.36});
}

TEST(it_holds_with_a_coarse_propagator_that_damps_or_grows)
{
    double u0[] = {1, 0};
    check(rk_setup(2, oscillator, NULL, "backward-euler", 0.1, 400), 16, 1e-9, 200, u0);
    check(rk_setup(2, oscillator, NULL, "euler", 0.1, 400), 16, 1e-9, 200, u0);
    check(rk_setup(2, oscillator, u0, "midpoint", 0.1, 100), 100, 1e-7, 50, u0);
}

/* An oscillator, and a component that follows it closely. */
static int follower(double t, const double *u, double *dudt, void *user)
{
    oscillator(t, u, dudt, user);
    dudt[2] = 300 * (u[0] - u[2]) + u[1];
    return 0;
}

TEST(it_keeps_to_an_implicit_coarse_propagator_on_a_stiff_problem)
{
    for (size_t chunks = 100; chunks <= 400; chunks *= 2) {
        check(rk_setup(3, follower, NULL, "backward-euler", 0.01, chunks), 16, 1e-8, 8,
              (double[]){1, 0, 1});
    }
}

/* As follower, but far stiffer, and it ends the solve on a state that no stable method gives. */
static int guarded_follower(double t, const double *u, double *dudt, void *user)
{
    oscillator(t, u, dudt, user);
    dudt[2] = 1000 * (u[0] - u[2]) + u[1];
    return fabs(u[2]) > 10 ? -1 : 0;
}

TEST(it_takes_no_explicit_steps_that_a_stiff_problem_would_blow_up)
{
    check(rk_setup(3, guarded_follower, NULL, "backward-euler", 0.02, 50), 16, 1e-8, 10,
          (double[]){1, 0, 1});
}

TEST(it_is_not_misled_by_a_coarse_propagator_that_is_right_but_unstable)
{
    const solver_setup setup = rk_setup(3, follower, NULL, "rk4", 0.01, 500);
    setup_set_criterion(&setup, jump_criterion(1e-6, 0));
    assert_ok(paratime_solver_set_window(setup.solver, 2));
    assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
    paratime_result *result = setup_solve(&setup, 0, 20, (double[]){1, 0, 1});
    assert_int_equal(paratime_result_fine_solves(result), 500);
    assert_between(paratime_result_error_estimate(result) / true_error(&setup, result), 1.0 / 3,
                   10);
    paratime_result_destroy(result);
    setup_free(&setup);
}

/* The Brusselator and a product of it, each in the unit that `user` gives. */
static int reaction(double t, const double *v, double *dvdt, void *user)
{
    (void)t;
    const double *units = user;
    const double x = v[0] / units[0], y = v[1] / units[1], z = v[2] / units[2];
    dvdt[0] = (1 + x * x * y - 4 * x) * units[0];
    dvdt[1] = (3 * x - x * x * y) * units[1];
    dvdt[2] = (x - 30 * z * z) * units[2];
    return 0;
}

TEST(it_holds_in_units_that_are_far_apart)
{
    double units[] = {1e-12, 1e9, 1e-25};
    const solver_setup setup = setup_make(make_rk(3, reaction, units, "sdirk2", 0.004),
                                          make_rk(3, reaction, units, "sdirk2", 0.05), 80);
    assert_ok(paratime_solver_set_window(setup.solver, 16));
    assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
    paratime_result *result = setup_solve(&setup, 0, 20, (double[]){1.5e-12, 3e9, 0});
    assert_near(paratime_result_error_estimate(result) / true_error(&setup, result), 1, 0.1);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(it_follows_chaos_until_the_error_saturates)
{
    double error = 0;
    for (size_t span = 8; span <= 40; span += 8) {
        const double t1 = (double)span;
        check(rk_setup(3, lorenz63.rhs, NULL, "rk4", 0.02, span), span, 1e-9, t1, lorenz63.u0);
        error = check(rk_setup(3, lorenz63.rhs, NULL, "euler", 0.005, 50 * span), 64, 1e-9, t1,
                      lorenz63.u0);
    }
    assert_true(error > 1);
    check(rk_setup(lorenz96.dim, lorenz96.rhs, NULL, "rk4", 0.05, 80), 16, 1e-9, 8, lorenz96.u0);
}

static int advance_by(double t0, double t1, double *u, void *user)
{
    return paratime_propagate(user, t0, t1, u) != PARATIME_OK;
}

TEST(it_works_with_custom_propagators)
{
    paratime_propagator *inner[] = {make_rk(3, lorenz63.rhs, NULL, "rk4", 2e-3),
                                    make_rk(3, lorenz63.rhs, NULL, "rk4", 0.02)};
    paratime_propagator *custom[2] = {NULL};
    for (size_t i = 0; i < 2; i++) {
        assert_ok(paratime_propagator_create_custom(&custom[i], 3, advance_by, inner[i]));
    }
    check(setup_make(custom[0], custom[1], 200), 24, 1e-9, 20, lorenz63.u0);
    paratime_propagator_destroy(inner[0]);
    paratime_propagator_destroy(inner[1]);
}

TEST(a_custom_fine_propagator_takes_the_flow_from_a_rough_coarse_one)
{
    const double u0[] = {0.4, 0, 0, 2};
    paratime_propagator *inner = make_rk(4, kepler, NULL, "rk4", 2e-3);
    paratime_propagator *custom = NULL;
    assert_ok(paratime_propagator_create_custom(&custom, 4, advance_by, inner));
    check(setup_make(custom, make_rk(4, kepler, NULL, "midpoint", 0.02), 576), 16, 1e-7, 184, u0);
    paratime_propagator_destroy(inner);
}

TEST(it_works_in_an_automatic_window_and_across_serial_stretches)
{
    const double coarse_steps[] = {0.02, 0.004};
    for (size_t i = 0; i < COUNT(coarse_steps); i++) {
        const solver_setup setup =
            setup_make(make_rk(3, lorenz63.rhs, NULL, "rk4", i == 0 ? 2e-4 : 1e-3),
                       make_rk(3, lorenz63.rhs, NULL, "rk4", coarse_steps[i]), PARATIME_AUTO);
        setup_set_workers(&setup, 2);
        assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
        paratime_result *result = setup_solve(&setup, 0, 16, lorenz63.u0);
        const double error = true_error(&setup, result);
        assert_between(paratime_result_error_estimate(result), error / 3, 10 * error);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(the_level_is_passed_when_the_true_error_gets_there)
{
    const solver_setup setup = rk_setup(3, lorenz63.rhs, NULL, "rk4", 0.02, 400);
    assert_ok(paratime_solver_set_window(setup.solver, 32));
    assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
    paratime_result *result = setup_solve(&setup, 0, 40, lorenz63.u0);
    assert_near(paratime_result_error_time(result), 40, 0);
    paratime_result_destroy(result);

    assert_refused(paratime_solver_set_error_level(setup.solver, NAN), "level is nan");
    assert_refused(paratime_solver_set_error_level(setup.solver, -1), "level is -1");
    assert_ok(paratime_solver_set_error_level(setup.solver, 1e-4));
    result = setup_solve(&setup, 0, 40, lorenz63.u0);
    double u[3];
    memcpy(u, lorenz63.u0, sizeof u);
    size_t n = 0;
    for (; n < 400 && distance(3, u, paratime_result_state(result, n)) <= 1e-4; n++) {
        assert_ok(paratime_propagate(setup.fine, paratime_result_time(result, n),
                                     paratime_result_time(result, n + 1), u));
    }
    assert_in_range(n, 50, 350);
    assert_near(paratime_result_error_time(result), paratime_result_time(result, n), 1);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(an_exact_run_has_no_error_and_a_stopped_one_has_that_of_its_last_boundary)
{
    const solver_setup setup = rk_setup(3, lorenz63.rhs, NULL, "rk4", 0.02, 100);
    assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
    assert_ok(paratime_solver_set_window(setup.solver, 1));
    paratime_result *result = setup_solve(&setup, 0, 10, lorenz63.u0);
    assert_near(paratime_result_error_estimate(result), 0, 0);
    paratime_result_destroy(result);

    assert_ok(paratime_solver_set_window(setup.solver, 16));
    assert_ok(paratime_solver_set_max_iterations(setup.solver, 12));
    assert_fails(paratime_solve(setup.solver, 0, 10, lorenz63.u0, &result), PARATIME_ERR_BUDGET,
                 "limit");
    assert_between(paratime_result_error_estimate(result) / true_error(&setup, result), 1.0 / 3,
                   10);
    paratime_result_destroy(result);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_finds_an_orbits_error_at_thousands_of_times_the_tolerance),
        cmocka_unit_test(it_follows_forty_eccentric_orbits_with_a_coarse_method_of_second_order),
        cmocka_unit_test(it_follows_dozens_of_orbits_with_a_coarse_method_of_first_order),
        cmocka_unit_test(it_adds_no_more_than_half_where_first_guesses_of_several_steps_pass),
        cmocka_unit_test(it_adds_no_more_than_half_to_two_iterations_of_classic_parareal),
        cmocka_unit_test(it_holds_with_a_coarse_propagator_that_damps_or_grows),
        cmocka_unit_test(it_keeps_to_an_implicit_coarse_propagator_on_a_stiff_problem),
        cmocka_unit_test(it_takes_no_explicit_steps_that_a_stiff_problem_would_blow_up),
        cmocka_unit_test(it_is_not_misled_by_a_coarse_propagator_that_is_right_but_unstable),
        cmocka_unit_test(it_holds_in_units_that_are_far_apart),
        cmocka_unit_test(it_follows_chaos_until_the_error_saturates),
        cmocka_unit_test(it_works_with_custom_propagators),
        cmocka_unit_test(a_custom_fine_propagator_takes_the_flow_from_a_rough_coarse_one),
        cmocka_unit_test(it_works_in_an_automatic_window_and_across_serial_stretches),
        cmocka_unit_test(the_level_is_passed_when_the_true_error_gets_there),
        cmocka_unit_test(an_exact_run_has_no_error_and_a_stopped_one_has_that_of_its_last_boundary),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
