/* MGRIT has all that the driver gives Parareal. */
#include "support/solve.h"

static void add_level(const solver_setup *setup, paratime_propagator *propagator, size_t factor)
{
    assert_ok(paratime_solver_add_level(setup->solver, propagator, factor));
    paratime_propagator_destroy(propagator);
}

enum {
    VARIANTS = 4 /* each relaxation with each cycle */
};

static void set_variant(const solver_setup *setup, size_t variant)
{
    assert_ok(paratime_solver_set_relaxation(setup->solver, (paratime_relaxation)(variant % 2)));
    assert_ok(paratime_solver_set_cycle(setup->solver, (paratime_cycle)(variant / 2)));
}

/* Lorenz-63 on four levels, with factors 3 and 2. */
static solver_setup make_lorenz(const model *equations, size_t chunks, size_t variant)
{
    const solver_setup setup = setup_make(make_model_rk(equations, "rk4", 1e-3),
                                          make_model_rk(equations, "midpoint", 1e-2), chunks);
    add_level(&setup, make_model_rk(equations, "midpoint", 2e-2), 3);
    add_level(&setup, make_model_rk(equations, "rk4", 6e-2), 2);
    set_variant(&setup, variant);
    return setup;
}

/* Takes over the result. */
static void assert_jumps_below(const solver_setup *setup, paratime_result *result, double limit)
{
    assert_between(recomputed_max_jump(setup, result), 0, limit);
    paratime_result_destroy(result);
}

TEST(any_number_of_chunks_ends_with_the_serial_run_if_no_jump_is_allowed)
{
    for (size_t variant = 0; variant < VARIANTS; variant++) {
        for (size_t chunks = 1; chunks <= 27; chunks++) {
            const solver_setup setup = make_lorenz(&lorenz63, chunks, variant);
            setup_set_criterion(&setup, jump_criterion(0, 0));
            paratime_result *result = setup_solve(&setup, 0, 0.2 * (double)chunks, lorenz63.u0);
            assert_in_range(paratime_result_iterations(result), 1,
                            variant % 2 == 1 ? (chunks + 1) / 2 : chunks);
            assert_serial_run(&setup, result);
            paratime_result_destroy(result);
            setup_free(&setup);
        }
    }
}

TEST(workers_and_lanes_never_change_a_bit)
{
    enum {
        SCHEDULES = 6
    }; /* one to three workers, without and with lanes */
    for (size_t variant = 0; variant < (size_t)2 * VARIANTS; variant++) {
        paratime_result *results[SCHEDULES];
        for (size_t i = 0; i < SCHEDULES; i++) {
            model equations = lorenz63;
            equations.batch_rhs = i % 2 == 0 ? NULL : equations.batch_rhs;
            const solver_setup setup = make_lorenz(&equations, 101, variant % VARIANTS);
            assert_ok(paratime_solver_set_window(setup.solver, variant < VARIANTS ? 101 : 41));
            setup_set_workers(&setup, 1 + i / 2);
            results[i] = setup_solve(&setup, 0, 2, lorenz63.u0);
            assert_same_result(results[0], results[i]);
            for (size_t level = 0; level < 3; level++) {
                const size_t batches =
                    paratime_result_level_count(results[i], level, PARATIME_COUNT_BATCH_RHS);
                assert_int_equal(batches > 0, i % 2);
            }
            setup_free(&setup);
        }
        assert_true(paratime_result_max_jump(results[0]) > 0);
        for (size_t i = 0; i < SCHEDULES; i++) {
            paratime_result_destroy(results[i]);
        }
    }
}

TEST(every_criterion_ends_near_the_serial_run_in_any_window)
{
    for (size_t i = 0; i < 10; i++) {
        const solver_setup setup = make_lorenz(&lorenz63, 64, i % VARIANTS);
        setup_set_criterion(&setup, i / 2 == 0   ? jump_criterion(1e-9, 0)
                                    : i / 2 == 1 ? update_criterion(1e-9, 0)
                                    : i / 2 == 2 ? proximity_criterion(1e-11, 1)
                                    : i / 2 == 3 ? lyapunov_criterion(1e-11, lorenz63.lyapunov)
                                                 : lipschitz_criterion(1e-14));
        assert_ok(paratime_solver_set_window(setup.solver, i % 2 == 0 ? 64 : 25));
        paratime_result *result = setup_solve(&setup, 0, 0.64, lorenz63.u0);
        assert_in_range(paratime_result_iterations(result), 2, 24);
        assert_jumps_below(&setup, result, 1e-6);
        setup_free(&setup);
    }
}

typedef struct samples {
    size_t count;
    double worst;
    paratime_propagator *fine;
} samples;

static int check_sample(double t, const double *u, void *user)
{
    samples *seen = user;
    double expected[3];
    memcpy(expected, lorenz63.u0, sizeof expected);
    assert_ok(paratime_propagate(seen->fine, 0, t, expected));
    assert_near(t, fmin(0.037 * (double)seen->count, 1), 1e-14);
    seen->count++;
    seen->worst = fmax(seen->worst, distance(3, u, expected));
    return 0;
}

TEST(output_is_that_of_the_accepted_solution)
{
    for (size_t variant = 0; variant < VARIANTS; variant++) {
        const solver_setup setup = make_lorenz(&lorenz63, 50, variant);
        samples seen = {.fine = setup.fine};
        assert_ok(paratime_solver_set_window(setup.solver, 20));
        assert_ok(paratime_solver_set_output(setup.solver, 0.037, check_sample, &seen));
        paratime_result_destroy(setup_solve(&setup, 0, 1, lorenz63.u0));
        assert_int_equal(seen.count, 29);
        assert_between(seen.worst, 0, 1e-6);
        setup_free(&setup);
    }
}

TEST(the_error_estimate_follows_the_distance_from_the_serial_run)
{
    for (size_t variant = 0; variant < VARIANTS; variant++) {
        const solver_setup setup = make_lorenz(&lorenz63, 200, variant);
        setup_set_criterion(&setup, jump_criterion(1e-6, 0));
        assert_ok(paratime_solver_set_window(setup.solver, 50));
        paratime_result *plain = setup_solve(&setup, 0, 4, lorenz63.u0);
        assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
        paratime_result *result = setup_solve(&setup, 0, 4, lorenz63.u0);
        assert_same_result(plain, result);
        double u[3];
        memcpy(u, lorenz63.u0, sizeof u);
        assert_ok(paratime_propagate(setup.fine, 0, 4, u));
        const double error = distance(3, u, paratime_result_final_state(result));
        assert_between(paratime_result_error_estimate(result) / error, 0.5, 2);
        paratime_result_destroy(plain);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

/* ---- Failures, on u' = -u with a propagator of its own for each level. ---- */

typedef struct faulty {
    double rate;
    double from, to; /* it fails on intervals that start in this range, */
    int code;        /* by returning this, or with 0 by overflowing */
    paratime_solver *to_cancel;
} faulty;

static int advance_faulty(double t0, double t1, double *u, void *user)
{
    const faulty *self = user;
    const bool fails = t0 >= self->from && t0 < self->to;
    u[0] *= fails && self->to_cancel == NULL ? INFINITY : exp(self->rate * (t0 - t1));
    paratime_solver_cancel(fails ? self->to_cancel : NULL);
    return fails ? self->code : 0;
}

/* 32 chunks on four levels, with factors of 2. */
static solver_setup make_faulty(faulty levels[4], size_t variant)
{
    paratime_propagator *made[4];
    for (size_t level = 0; level < 4; level++) {
        levels[level] = (faulty){.rate = 1 + 0.1 * (double)level};
        assert_ok(
            paratime_propagator_create_custom(&made[level], 1, advance_faulty, &levels[level]));
    }
    const solver_setup setup = setup_make(made[0], made[1], 32);
    add_level(&setup, made[2], 2);
    add_level(&setup, made[3], 2);
    set_variant(&setup, variant);
    return setup;
}

TEST(a_coarser_level_may_fail_somewhere_or_everywhere)
{
    for (size_t i = 0; i < (size_t)3 * 4 * VARIANTS; i++) {
        faulty levels[4];
        const solver_setup setup = make_faulty(levels, i % VARIANTS);
        faulty *level = &levels[1 + i / VARIANTS / 4];
        level->code = (int)(i / VARIANTS % 2);
        level->from = i / VARIANTS % 4 < 2 ? 0 : 1.9;
        level->to = 4 - level->from * 0.8;
        paratime_result *result = setup_solve(&setup, 0, 4, (double[]){1});
        assert_near(paratime_result_final_state(result)[0], exp(-4), 1e-9);
        assert_true(isnan(paratime_result_model_speedup(result)));
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(a_fine_failure_from_a_settled_start_keeps_all_before_it)
{
    for (size_t variant = 0; variant < VARIANTS; variant++) {
        faulty levels[4];
        const solver_setup setup = make_faulty(levels, variant);
        levels[0] = (faulty){.rate = 1, .from = 2.1, .to = 2.2, .code = 1};
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, 4, (double[]){1}, &result),
                     PARATIME_ERR_CALLBACK, "fine solve, chunk 18");
        assert_true(paratime_result_final_time(result) == 2.125);
        assert_near(paratime_result_final_state(result)[0], exp(-2.125), 1e-9);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(an_error_or_a_cancel_on_any_level_ends_the_solve)
{
    const char *const names[] = {"fine solve", "level 1", "level 2", "level 3"};
    for (size_t i = 0; i < (size_t)2 * 4 * VARIANTS; i++) {
        faulty levels[4];
        const solver_setup setup = make_faulty(levels, i % VARIANTS);
        const size_t level = i / VARIANTS % 4;
        const bool cancels = i / VARIANTS >= 4;
        levels[level] = (faulty){1, 2, 3, cancels ? 0 : -7, cancels ? setup.solver : NULL};
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, 4, (double[]){1}, &result),
                     cancels ? PARATIME_ERR_CANCELLED : PARATIME_ERR_CALLBACK,
                     cancels ? "cancel" : names[level]);
        assert_near(paratime_result_final_state(result)[0],
                    exp(-paratime_result_final_time(result)), 1e-9);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

/* By turns it is fair, declines, is not finite, and blows up. */
static int guess_by_turns(size_t n, double t, double *u, void *asked)
{
    (void)t;
    assert_int_equal(((int *)asked)[n]++, 0);
    memcpy(u, lorenz63.u0, 3 * sizeof *u);
    u[1] = n % 4 == 2 ? NAN : n % 8 == 7 ? 1e100 : u[1];
    return n % 4 == 1;
}

TEST(bad_guesses_are_asked_for_once_and_survived)
{
    for (size_t variant = 0; variant < VARIANTS; variant++) {
        const solver_setup setup = make_lorenz(&lorenz63, 50, variant);
        int asked[51] = {0};
        assert_ok(paratime_solver_set_window(setup.solver, 30));
        assert_ok(paratime_solver_set_guess(setup.solver, guess_by_turns, asked));
        assert_jumps_below(&setup, setup_solve(&setup, 0, 1, lorenz63.u0), 1e-8);
        assert_int_equal(asked[7], 1);
        setup_free(&setup);
    }
}

/* ---- Settings. ---- */

TEST(automatic_chunks_are_coarse_steps_on_the_grid_of_the_fine_steps)
{
    const solver_setup setup = make_lorenz(&lorenz63, PARATIME_AUTO, 1);
    paratime_result *result = setup_solve(&setup, 0, 1.005, lorenz63.u0);
    assert_int_equal(paratime_result_chunks(result), 101);
    assert_int_equal(paratime_result_window_chunks(result, 1), 101);
    assert_near(paratime_result_time(result, 100), 1, 1e-14);
    assert_jumps_below(&setup, result, 1e-8);

    /* The window holds 64 intervals of the coarsest level. */
    result = setup_solve(&setup, 0, 5, lorenz63.u0);
    assert_int_equal(paratime_result_window_chunks(result, 1), 64 * 6);
    assert_jumps_below(&setup, result, 1e-8);

    /* Backwards, and so short that four intervals of the coarsest level need shorter chunks. */
    result = setup_solve(&setup, 0.048, 0, lorenz63.u0);
    assert_int_equal(paratime_result_chunks(result), 24);
    assert_jumps_below(&setup, result, 1e-8);

    paratime_result_destroy(setup_solve(&setup, 1, 1, lorenz63.u0));
    setup_set_criterion(&setup, jump_criterion(0, 0));
    result = setup_solve(&setup, 0, 1, lorenz63.u0);
    double u[3];
    memcpy(u, lorenz63.u0, sizeof u);
    assert_ok(paratime_propagate(setup.fine, 0, 1, u));
    assert_same_bits(paratime_result_final_state(result), u, 3);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(automatic_chunks_need_no_propagator_to_have_a_step)
{
    faulty levels[4];
    const solver_setup setup = make_faulty(levels, 1);
    assert_ok(paratime_solver_set_chunks(setup.solver, PARATIME_AUTO));
    paratime_result *result = setup_solve(&setup, 0, 4, (double[]){1});
    assert_int_equal(paratime_result_chunks(result), 16);
    assert_jumps_below(&setup, result, 1e-9);
    setup_free(&setup);
}

TEST(levels_too_coarse_for_the_window_lie_idle)
{
    const solver_setup setup = make_lorenz(&lorenz63, 40, 1);
    paratime_result *expected = setup_solve(&setup, 0, 1, lorenz63.u0);
    for (size_t i = 0; i < 100; i++) {
        assert_ok(paratime_solver_add_level(setup.solver, setup.coarse, 1000));
    }
    paratime_result *result = setup_solve(&setup, 0, 1, lorenz63.u0);
    assert_same_result(expected, result);
    assert_int_equal(paratime_result_levels(result), 104);
    assert_int_equal(paratime_result_level_count(result, 4, PARATIME_COUNT_RHS), 0);
    paratime_result_destroy(expected);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(the_analysis_predicts_the_iterations_and_refuses_the_rest)
{
    const solver_setup setup = make_lorenz(&lorenz63, 50, 1);
    paratime_result *result = setup_solve(&setup, 0, 1, lorenz63.u0);
    size_t predicted = 0;
    assert_ok(paratime_predict_iterations(setup.solver, 0, 1, lorenz63.u0, &predicted));
    assert_int_equal(predicted, paratime_result_iterations(result));
    paratime_report *report = NULL;
    double step = 0;
    assert_refused(paratime_analyse(setup.solver, 0, 1, lorenz63.u0, &report), "MGRIT");
    assert_refused(paratime_design_coarse_step(setup.solver, 0, 1, lorenz63.u0, 1e-8, 3, &step),
                   "MGRIT");
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(bad_settings_are_refused_and_change_nothing)
{
    const solver_setup setup = make_lorenz(&lorenz63, 20, 1);
    paratime_solver *solver = setup.solver;
    paratime_result *before = setup_solve(&setup, 0, 1, lorenz63.u0);
    paratime_propagator *other = make_model_rk(&lorenz96, "rk4", 1);
    assert_refused(paratime_solver_add_level(NULL, setup.coarse, 2), "solver is NULL");
    assert_refused(paratime_solver_add_level(solver, NULL, 2), "propagator is NULL");
    assert_refused(paratime_solver_add_level(solver, setup.coarse, 1), "factor is 1");
    assert_refused(paratime_solver_add_level(solver, setup.coarse, PARATIME_AUTO), "factor is");
    assert_refused(paratime_solver_add_level(solver, other, 2), "dimension 40");
    assert_refused(paratime_solver_set_relaxation(NULL, PARATIME_RELAX_F), "solver is NULL");
    assert_refused(paratime_solver_set_relaxation(solver, (paratime_relaxation)2),
                   "relaxation is 2");
    assert_refused(paratime_solver_set_cycle(NULL, PARATIME_CYCLE_V), "solver is NULL");
    assert_refused(paratime_solver_set_cycle(solver, (paratime_cycle)-1), "cycle is -1");
    paratime_result *after = setup_solve(&setup, 0, 1, lorenz63.u0);
    assert_same_result(before, after);
    paratime_result_destroy(before);
    paratime_result_destroy(after);

    add_level(&setup, make_model_rk(&lorenz63, "rk4", 1e-20), 2);
    assert_refused(paratime_solve(solver, 0, 1, lorenz63.u0, &after), "the step of level 4");
    assert_null(after);

    paratime_solver *automatic = NULL;
    assert_ok(paratime_solver_create_auto(&automatic, other));
    assert_refused(paratime_solver_add_level(automatic, other, 2), "paratime_solver_create");
    assert_refused(paratime_solver_set_relaxation(automatic, PARATIME_RELAX_FCF), "MGRIT");
    paratime_solver_destroy(automatic);
    paratime_propagator_destroy(other);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_number_of_chunks_ends_with_the_serial_run_if_no_jump_is_allowed),
        cmocka_unit_test(workers_and_lanes_never_change_a_bit),
        cmocka_unit_test(every_criterion_ends_near_the_serial_run_in_any_window),
        cmocka_unit_test(output_is_that_of_the_accepted_solution),
        cmocka_unit_test(the_error_estimate_follows_the_distance_from_the_serial_run),
        cmocka_unit_test(a_coarser_level_may_fail_somewhere_or_everywhere),
        cmocka_unit_test(a_fine_failure_from_a_settled_start_keeps_all_before_it),
        cmocka_unit_test(an_error_or_a_cancel_on_any_level_ends_the_solve),
        cmocka_unit_test(bad_guesses_are_asked_for_once_and_survived),
        cmocka_unit_test(automatic_chunks_are_coarse_steps_on_the_grid_of_the_fine_steps),
        cmocka_unit_test(automatic_chunks_need_no_propagator_to_have_a_step),
        cmocka_unit_test(levels_too_coarse_for_the_window_lie_idle),
        cmocka_unit_test(the_analysis_predicts_the_iterations_and_refuses_the_rest),
        cmocka_unit_test(bad_settings_are_refused_and_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
