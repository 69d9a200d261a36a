/* The moving window. Jumps are recomputed, not taken from the result. */
#include "support/solve.h"

static const double tolerance = 1e-9;

static solver_setup lorenz_setup(size_t chunks, size_t window)
{
    const solver_setup setup = setup_make_model(&lorenz63, "rk4", 1e-4, chunks);
    assert_ok(paratime_solver_set_window(setup.solver, window));
    setup_set_criterion(&setup, jump_criterion(tolerance, 0));
    setup_set_workers(&setup, 2);
    return setup;
}

static double solves_per_chunk(const paratime_result *result)
{
    return (double)paratime_result_fine_solves(result) / (double)paratime_result_chunks(result);
}

static double checked_solves_per_chunk(double span, bool automatic)
{
    const solver_setup setup = automatic ? lorenz_setup(PARATIME_AUTO, PARATIME_AUTO)
                                         : lorenz_setup((size_t)(span * 50), 128);
    paratime_result *result = setup_solve(&setup, 0, span, lorenz63.u0);
    assert_true(recomputed_max_jump(&setup, result) <= tolerance);
    assert_true(paratime_result_trusted_time(result) == span);
    assert_true(paratime_result_fallback_length(result) == 0);
    for (size_t n = 0; n <= paratime_result_chunks(result); n++) {
        assert_near(remainder(paratime_result_time(result, n), 1e-4), 0, 1e-11);
    }
    const double solves = solves_per_chunk(result);
    paratime_result_destroy(result);
    setup_free(&setup);
    return solves;
}

TEST(a_fixed_window_holds_every_jump_for_about_two_solves_at_any_length)
{
    const double solves = checked_solves_per_chunk(128, false);
    assert_between(solves, 1.9, 2.5);
    assert_near(checked_solves_per_chunk(1280, false) / solves, 1, 0.1);
}

TEST(so_does_the_automatic_window)
{
    const double solves = checked_solves_per_chunk(128, true);
    assert_between(solves, 1.9, 3);
    assert_near(checked_solves_per_chunk(1280, true) / solves, 1, 0.1);
}

TEST(the_automatic_window_fills_by_halves_unless_guesses_need_no_correction)
{
    const solver_setup setup = lorenz_setup(PARATIME_AUTO, PARATIME_AUTO);
    paratime_result *result = setup_solve(&setup, 0, 128, lorenz63.u0);
    const size_t first = paratime_result_window_chunks(result, 1);
    assert_in_range(paratime_result_window_chunks(result, 2), 2 * first - 2, 2 * first);
    paratime_result_destroy(result);

    setup_set_criterion(&setup, jump_criterion(1, 0));
    result = setup_solve(&setup, 0, 128, lorenz63.u0);
    assert_int_equal(paratime_result_fine_solves(result), paratime_result_chunks(result));
    assert_true(paratime_result_window_chunks(result, 2) >= 2 * first - 2);
    paratime_result_destroy(result);

    setup_free(&setup);
}

TEST(many_workers_do_not_stretch_the_window_beyond_what_chaos_allows)
{
    const solver_setup setup = lorenz_setup(PARATIME_AUTO, PARATIME_AUTO);
    setup_set_workers(&setup, 64);
    paratime_result *result = setup_solve(&setup, 0, 1280, lorenz63.u0);
    assert_between(
        (double)paratime_result_fine_solves(result) / (double)paratime_result_chunks(result), 1, 4);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static int add_z(double t, const double *u, void *sum)
{
    (void)t;
    *(double *)sum += u[2];
    return 0;
}

TEST(a_biased_coarse_propagator_leaves_no_bias)
{
    const solver_setup setup = setup_make(make_model_rk(&lorenz63, "rk4", 1e-4),
                                          make_model_rk(&lorenz63, "euler", 0.005), PARATIME_AUTO);
    setup_set_criterion(&setup, jump_criterion(tolerance, 0));
    setup_set_workers(&setup, 2);
    double sum = 0;
    assert_ok(paratime_solver_set_output(setup.solver, 0.02, add_z, &sum));
    paratime_result *result = setup_solve(&setup, 0, 2000, lorenz63.u0);
    assert_near(sum / 100001, 23.55, 0.15);
    assert_true(paratime_result_fallback_length(result) < 200);
    assert_true(recomputed_max_jump(&setup, result) <= tolerance);
    paratime_result_destroy(result);
    setup_free(&setup);
}

/* Lorenz-63, chaotic from t = 200 to 400 and drawn to a fixed point before and after. */
static int seasons(double t, const double *u, double *dudt, void *user)
{
    lorenz63.rhs(t, u, dudt, user);
    dudt[1] -= t < 200 || t > 400 ? 18 * u[0] : 0; /* rho is 10, not 28 */
    return 0;
}

static int seasons_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    for (size_t j = 0; j < lanes; j++) {
        double slope[3];
        seasons(t[j], (double[]){u[j], u[lanes + j], u[2 * lanes + j]}, slope, user);
        for (size_t i = 0; i < 3; i++) {
            dudt[i * lanes + j] = slope[i];
        }
    }
    return 0;
}

enum {
    MAX_ITERATIONS = 1024
};

static int note_time(size_t iteration, double accepted_time, double value, void *times)
{
    (void)value;
    assert_true(iteration < MAX_ITERATIONS);
    ((double *)times)[iteration] = accepted_time;
    return 0;
}

/* Over the iterations whose windows began between the two times. */
static double mean_window(const paratime_result *result, const double *times, double from,
                          double to)
{
    double sum = 0;
    double count = 0;
    for (size_t k = 1; k <= paratime_result_iterations(result); k++) {
        if (times[k - 1] >= from && times[k - 1] < to) {
            sum += paratime_result_window_length(result, k);
            count++;
        }
    }
    return sum / count;
}

TEST(the_window_shrinks_in_chaos_and_grows_again_in_calm)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(paratime_problem_create(&problem, 3, seasons, NULL));
    assert_ok(paratime_problem_set_batch_rhs(problem, seasons_batch));
    assert_ok(paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("rk4"), 4e-4));
    paratime_problem_destroy(problem);
    const solver_setup setup =
        setup_make(fine, make_rk(3, seasons, NULL, "rk4", 0.01), PARATIME_AUTO);
    setup_set_criterion(&setup, jump_criterion(tolerance, 0));
    double times[MAX_ITERATIONS] = {0};
    assert_ok(paratime_solver_set_monitor(setup.solver, note_time, times));
    paratime_result *result = setup_solve(&setup, 0, 800, lorenz63.u0);
    assert_true(recomputed_max_jump(&setup, result) <= tolerance);
    const double chaos = mean_window(result, times, 300, 390);
    assert_true(mean_window(result, times, 60, 200) > 3 * chaos);
    assert_true(mean_window(result, times, 520, 750) > 3 * chaos);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static paratime_criterion *any_criterion(size_t i)
{
    paratime_criterion *local = NULL;
    switch (i) {
    case 0:
        return jump_criterion(tolerance, 0);
    case 1:
        return update_criterion(1e-12, tolerance);
    case 2:
        return proximity_criterion(tolerance, 1);
    case 3:
        return lyapunov_criterion(tolerance, lorenz63.lyapunov);
    case 4:
        return lipschitz_criterion(tolerance);
    default:
        assert_ok(paratime_criterion_create_local_lyapunov(&local, tolerance));
        return local;
    }
}

TEST(a_window_of_n_is_classic_parareal_and_a_window_of_one_is_serial)
{
    for (size_t i = 0; i < 6; i++) {
        const solver_setup setup = setup_make_model(&lorenz63, "rk4", 2e-4, 40);
        setup_set_criterion(&setup, any_criterion(i));
        paratime_result *classic = setup_solve(&setup, 0, 20, lorenz63.u0);
        const size_t windows[] = {40, 1000, 1};
        for (size_t j = 0; j < COUNT(windows); j++) {
            assert_ok(paratime_solver_set_window(setup.solver, windows[j]));
            paratime_result *result = setup_solve(&setup, 0, 20, lorenz63.u0);
            if (windows[j] > 1) {
                assert_same_result(classic, result);
            } else {
                assert_serial_run(&setup, result);
                assert_int_equal(paratime_result_fine_solves(result), 40);
                assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_RHS), 0);
            }
            paratime_result_destroy(result);
        }
        paratime_result_destroy(classic);
        setup_free(&setup);
    }
}

TEST(every_criterion_drives_every_kind_of_window_and_repeats_exactly)
{
    const size_t plans[][2] = {
        {400, 16}, {400, PARATIME_AUTO}, {PARATIME_AUTO, 16}, {PARATIME_AUTO, PARATIME_AUTO}};
    for (size_t i = 0; i < 6 * COUNT(plans); i++) {
        const size_t *plan = plans[i / 6];
        const solver_setup setup = lorenz_setup(plan[0], plan[1]);
        setup_set_criterion(&setup, any_criterion(i % 6));
        paratime_result *result = setup_solve(&setup, 0, 16, lorenz63.u0);
        paratime_result *again = setup_solve(&setup, 0, 16, lorenz63.u0);
        assert_same_result(result, again);
        assert_true(paratime_result_iterations(result) < paratime_result_chunks(result) / 2);
        assert_near(paratime_result_max_jump(result), recomputed_max_jump(&setup, result), 1e-15);
        for (size_t k = 1; k <= paratime_result_iterations(result); k++) {
            assert_in_range(paratime_result_window_chunks(result, k), 1, plan[1]);
        }
        paratime_result_destroy(again);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

/* RK4, but of no use before the given time. */
static int late_starter(double t0, double t1, double *u, void *user)
{
    const solver_setup *setup = user;
    return t0 < 60 ? 0 : (int)paratime_propagate(setup->coarse, t0, t1, u);
}

TEST(it_steps_serially_while_the_coarse_propagator_is_hopeless_and_tries_again)
{
    solver_setup good = lorenz_setup(PARATIME_AUTO, PARATIME_AUTO);
    paratime_propagator *coarse = NULL;
    assert_ok(paratime_propagator_create_custom(&coarse, 3, late_starter, &good));
    const solver_setup setup =
        setup_make(make_model_rk(&lorenz63, "rk4", 1e-4), coarse, PARATIME_AUTO);
    setup_set_workers(&setup, 2);
    setup_set_criterion(&setup, jump_criterion(tolerance, 0));
    paratime_result *result = setup_solve(&setup, 0, 600, lorenz63.u0);
    assert_between(paratime_result_fallback_length(result), 50, 400);
    assert_true(recomputed_max_jump(&setup, result) <= tolerance);
    paratime_result_destroy(result);
    setup_free(&setup);
    setup_free(&good);
}

TEST(one_worker_without_lanes_steps_serially_throughout)
{
    model scalar = lorenz96;
    scalar.batch_rhs = NULL;
    const solver_setup setup = setup_make_model(&scalar, "rk4", 1e-4, PARATIME_AUTO);
    paratime_result *result = setup_solve(&setup, 0, 2, lorenz96.u0);
    assert_near(paratime_result_fallback_length(result), 2, 1e-12);
    assert_int_equal(paratime_result_fine_count(result, PARATIME_COUNT_RHS), 4 * 20000);
    assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_RHS), 0);
    assert_serial_run(&setup, result);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static int delegate(double t0, double t1, double *u, void *propagator)
{
    return (int)paratime_propagate(propagator, t0, t1, u);
}

TEST(custom_propagators_get_automatic_chunks_on_their_declared_grid)
{
    const solver_setup inner = lorenz_setup(1, 1);
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    assert_ok(paratime_propagator_create_custom(&fine, 3, delegate, inner.fine));
    assert_ok(paratime_propagator_create_custom(&coarse, 3, delegate, inner.coarse));
    const solver_setup setup = setup_make(fine, coarse, PARATIME_AUTO);
    setup_set_workers(&setup, 8);
    setup_set_criterion(&setup, jump_criterion(tolerance, 0));
    for (int declared = 0; declared < 2; declared++) {
        paratime_result *result = setup_solve(&setup, 0, 30, lorenz63.u0);
        assert_true(recomputed_max_jump(&setup, result) <= tolerance);
        assert_true(paratime_result_iterations(result) < paratime_result_chunks(result) / 2);
        assert_int_equal(paratime_result_fine_count(result, PARATIME_COUNT_ADVANCE),
                         paratime_result_fine_solves(result));
        assert_int_equal(isnan(paratime_result_model_speedup(result)) != 0, !declared);
        for (size_t n = 0; declared && n <= paratime_result_chunks(result); n++) {
            assert_near(remainder(paratime_result_time(result, n), 1e-2), 0, 1e-12);
        }
        paratime_result_destroy(result);
        assert_ok(paratime_propagator_set_cost(fine, 1e-4, 4));
        assert_ok(paratime_propagator_set_cost(coarse, 1e-2, 4));
    }
    setup_free(&setup);
    setup_free(&inner);
}

TEST(a_long_run_remembers_only_its_last_iterations)
{
    const solver_setup setup = lorenz_setup(3000, 1);
    paratime_result *result = setup_solve(&setup, 0, 3, lorenz63.u0);
    assert_int_equal(paratime_result_iterations(result), 3000);
    assert_near(paratime_result_window_length(result, 3000), 1e-3, 1e-15);
    assert_int_equal(paratime_result_window_chunks(result, 3000 - 1023), 1);
    assert_int_equal(paratime_result_window_chunks(result, 3000 - 1024), 0);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static int decay(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[0];
    return 0;
}

TEST(a_huge_window_of_automatic_chunks_takes_no_room_for_every_step)
{
    const solver_setup setup = setup_make(make_rk(1, decay, NULL, "heun", 1e-6),
                                          make_rk(1, decay, NULL, "heun", 1e-6), PARATIME_AUTO);
    assert_ok(paratime_solver_set_window(setup.solver, PARATIME_AUTO - 1));
    assert_ok(paratime_solver_set_keep_states(setup.solver, false));
    paratime_result *result = setup_solve(&setup, 0, 4, (double[]){1});
    assert_int_equal(paratime_result_window_chunks(result, 1), 65536);
    assert_near(paratime_result_final_state(result)[0], exp(-4), 1e-11);
    paratime_result_destroy(result);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fixed_window_holds_every_jump_for_about_two_solves_at_any_length),
        cmocka_unit_test(so_does_the_automatic_window),
        cmocka_unit_test(the_automatic_window_fills_by_halves_unless_guesses_need_no_correction),
        cmocka_unit_test(many_workers_do_not_stretch_the_window_beyond_what_chaos_allows),
        cmocka_unit_test(a_biased_coarse_propagator_leaves_no_bias),
        cmocka_unit_test(the_window_shrinks_in_chaos_and_grows_again_in_calm),
        cmocka_unit_test(a_window_of_n_is_classic_parareal_and_a_window_of_one_is_serial),
        cmocka_unit_test(every_criterion_drives_every_kind_of_window_and_repeats_exactly),
        cmocka_unit_test(it_steps_serially_while_the_coarse_propagator_is_hopeless_and_tries_again),
        cmocka_unit_test(one_worker_without_lanes_steps_serially_throughout),
        cmocka_unit_test(custom_propagators_get_automatic_chunks_on_their_declared_grid),
        cmocka_unit_test(a_huge_window_of_automatic_chunks_takes_no_room_for_every_step),
        cmocka_unit_test(a_long_run_remembers_only_its_last_iterations),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
