#include <pthread.h>

#include "support/solve.h"

typedef struct recorder {
    double t0, interval;
    size_t dim;
    size_t count, stop_at; /* it cancels on sample `stop_at`, if that is not 0 */
    double last_time, largest_error;
    double last[2];
    pthread_t caller;
} recorder;

static int rotate(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[1];
    dudt[1] = u[0];
    return 0;
}

static int rotate_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t j = 0; j < lanes; j++) {
        dudt[j] = -u[lanes + j];
        dudt[lanes + j] = u[j];
    }
    return 0;
}

static int rotate_exactly(double t0, double t1, double *u, void *dim)
{
    for (size_t i = 0; i < *(const size_t *)dim; i += 2) {
        const double x = u[i];
        u[i] = x * cos(t1 - t0) - u[i + 1] * sin(t1 - t0);
        u[i + 1] = x * sin(t1 - t0) + u[i + 1] * cos(t1 - t0);
    }
    return 0;
}

static int record(double t, const double *u, void *user)
{
    recorder *log = user;
    assert_true(pthread_equal(pthread_self(), log->caller));
    assert_true(log->count == 0 ? t == log->t0 : (t - log->last_time) / log->interval > 0);
    /* Only the last time may be off the grid, so each call checks the one before. */
    assert_true(log->count == 0 ||
                log->last_time == log->t0 + (double)(log->count - 1) * log->interval);
    const double expected[] = {cos(t - log->t0), sin(t - log->t0)};
    log->largest_error = fmax(log->largest_error, distance(2, u, expected));
    log->last_time = t;
    memcpy(log->last, u, sizeof log->last);
    return log->count++ == log->stop_at && log->stop_at != 0;
}

enum {
    SCALAR,
    BATCH,
    CUSTOM,
    KINDS
};
static const double east[] = {1, 0};

static solver_setup rotation_setup(size_t kind, double step, size_t chunks)
{
    static size_t dim = 2;
    const model equations = {.dim = 2, .rhs = rotate, .batch_rhs = kind ? rotate_batch : NULL};
    paratime_propagator *fine = NULL;
    if (kind == CUSTOM) {
        assert_ok(paratime_propagator_create_custom(&fine, 2, rotate_exactly, &dim));
    } else {
        fine = make_model_rk(&equations, "rk4", step);
    }
    const solver_setup setup = setup_make(fine, make_model_rk(&equations, "heun", 0.1), chunks);
    setup_set_criterion(&setup, jump_criterion(1e-13, 0));
    setup_set_workers(&setup, 3);
    return setup;
}

static void listen(const solver_setup *setup, recorder *log, double t0, double t1, double interval)
{
    *log = (recorder){.t0 = t0, .interval = copysign(interval, t1 - t0), .caller = pthread_self()};
    assert_ok(paratime_solver_set_output(setup->solver, interval, record, log));
}

TEST(each_time_comes_once_in_order_and_leaves_the_trajectory_alone)
{
    const struct {
        double t0, t1, interval;
        size_t samples;
    } cases[] = {{0, 3, 0.1, 31},      {0, 3, 0.07, 44},    {3, -1, 0.3, 15},
                 {0, 3, 5, 2},         {2, 2, 0.1, 1},      {0, 0.9, 0.3, 4},
                 {0, 1, 1.0 / 49, 50}, {0, 0.2, 3e-4, 668}, {1e6, 1e6 + 3, 0.25, 13}};
    const size_t chunks[] = {1, 30, 47, PARATIME_AUTO};
    for (size_t i = 0; i < COUNT(cases) * COUNT(chunks) * KINDS; i++) {
        const size_t c = i / KINDS / COUNT(chunks);
        const solver_setup setup =
            rotation_setup(i % KINDS, 1e-3, chunks[i / KINDS % COUNT(chunks)]);
        paratime_result *silent = setup_solve(&setup, cases[c].t0, cases[c].t1, east);
        recorder log;
        listen(&setup, &log, cases[c].t0, cases[c].t1, cases[c].interval);
        paratime_result *result = setup_solve(&setup, cases[c].t0, cases[c].t1, east);
        assert_same_result(silent, result);
        assert_int_equal(log.count, cases[c].samples);
        assert_true(log.last_time == cases[c].t1);
        assert_same_bits(log.last, paratime_result_final_state(result), 2);
        assert_near(log.largest_error, 0, cases[c].t0 < 1e6 ? 1e-11 : 1e-9);
        paratime_result_destroy(result);
        paratime_result_destroy(silent);
        setup_free(&setup);
    }
}

static double error_between_steps(size_t kind, double step)
{
    const solver_setup setup = rotation_setup(kind, step, 10);
    recorder log;
    listen(&setup, &log, 0, 2, 0.00731);
    paratime_result_destroy(setup_solve(&setup, 0, 2, east));
    setup_free(&setup);
    return log.largest_error;
}

TEST(samples_between_steps_have_the_order_of_the_method)
{
    for (size_t kind = SCALAR; kind <= BATCH; kind++) {
        assert_near(log2(error_between_steps(kind, 0.1) / error_between_steps(kind, 0.05)), 4, 0.1);
    }
}

TEST(samples_too_many_to_hold_are_streamed)
{
    for (size_t kind = SCALAR; kind < KINDS; kind += CUSTOM) {
        /* So wide a window leaves each chunk room for about 200. */
        const solver_setup setup = rotation_setup(kind, 1e-3, 20000);
        assert_ok(paratime_solver_set_max_iterations(setup.solver, 1));
        recorder log;
        listen(&setup, &log, 0, 2000, 1e-4);
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, 2000, east, &result), PARATIME_ERR_BUDGET, "");
        assert_true(paratime_result_final_time(result) == 0.1);
        assert_int_equal(log.count, 1000);
        assert_near(log.largest_error, 0, 1e-12);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(a_nonzero_return_ends_the_output_and_the_solve)
{
    for (size_t kind = 0; kind < KINDS; kind++) {
        const solver_setup setup = rotation_setup(kind, 1e-3, 10);
        recorder log;
        listen(&setup, &log, 0, 10, 0.3);
        log.stop_at = 11;
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, 10, east, &result), PARATIME_ERR_CANCELLED,
                     "t = 3.3");
        assert_int_equal(log.count, 12);
        assert_true(paratime_result_final_time(result) == 4);
        assert_near(paratime_result_final_state(result)[0], cos(4), 1e-11);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

static int refuse_short_spans(double t0, double t1, double *u, void *dim)
{
    return t0 >= 2 && t1 - t0 < 0.9 ? -2 : rotate_exactly(t0, t1, u, dim);
}

TEST(a_sample_that_cannot_be_made_fails_the_solve_before_its_chunk)
{
    size_t dim = 2;
    paratime_propagator *fine = NULL;
    assert_ok(paratime_propagator_create_custom(&fine, 2, refuse_short_spans, &dim));
    const solver_setup setup = setup_make(fine, make_rk(2, rotate, NULL, "rk4", 1e-3), 5);
    recorder log;
    listen(&setup, &log, 0, 5, 0.5);
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup.solver, 0, 5, east, &result), PARATIME_ERR_CALLBACK,
                 "output, chunk 3");
    assert_true(paratime_result_final_time(result) == 2);
    assert_true(log.last_time == 1.5);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static int add_up(double t, const double *u, void *sum)
{
    (void)t;
    *(double *)sum += u[1];
    return 0;
}

TEST(samples_do_not_depend_on_lanes_where_steps_are_shorter_than_the_rounding_of_time)
{
    const double t0 = 0x1p40;
    const double spacing = 0x1p-12;
    double sums[2] = {0, 0};
    for (size_t i = 0; i < COUNT(sums); i++) {
        const solver_setup setup = rotation_setup(BATCH, spacing / 16, 32);
        setup_set_criterion(&setup, jump_criterion(0, 0));
        assert_ok(paratime_solver_set_window(setup.solver, i == 0 ? 1 : 16));
        assert_ok(paratime_solver_set_output(setup.solver, 0.6 * spacing, add_up, &sums[i]));
        paratime_result_destroy(setup_solve(&setup, t0, t0 + 32 * spacing, east));
        setup_free(&setup);
    }
    assert_true(sums[0] > 0 && sums[0] == sums[1]);
}

TEST(bad_intervals_are_named)
{
    const solver_setup setup = rotation_setup(SCALAR, 1e-3, 4);
    assert_refused(paratime_solver_set_output(setup.solver, 0, record, NULL), "interval is 0");
    assert_refused(paratime_solver_set_output(setup.solver, NAN, record, NULL), "interval is");
    assert_ok(paratime_solver_set_output(setup.solver, 1e-300, record, NULL));
    paratime_result *result = NULL;
    assert_refused(paratime_solve(setup.solver, 0, 1, east, &result), "the output interval");
    assert_ok(paratime_solver_set_output(setup.solver, 0, NULL, NULL));
    paratime_result_destroy(setup_solve(&setup, 0, 1, east));
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_time_comes_once_in_order_and_leaves_the_trajectory_alone),
        cmocka_unit_test(samples_between_steps_have_the_order_of_the_method),
        cmocka_unit_test(samples_too_many_to_hold_are_streamed),
        cmocka_unit_test(a_nonzero_return_ends_the_output_and_the_solve),
        cmocka_unit_test(a_sample_that_cannot_be_made_fails_the_solve_before_its_chunk),
        cmocka_unit_test(
            samples_do_not_depend_on_lanes_where_steps_are_shorter_than_the_rounding_of_time),
        cmocka_unit_test(bad_intervals_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
