/* A waiting worker runs ahead with the next coarse sweep, and nothing but the time shows it. */
#include <stdatomic.h>
#include <unistd.h>

#include "support/solve.h"

#include "pool/cpus.h"

enum {
    CHUNKS = 12,
    RULES = 7,
    PATIENCE = 100000 /* naps, before a test gives up on another thread */
};

/* u' = -u on chunks of length 1. With `held`, the last chunk of each batch takes its time. */
typedef struct stage {
    bool held;
    size_t window;
    int code; /* of the coarse solve that corrects the third chunk for the first time */
    atomic_int last_begun, in_last, coarse_calls, calls_ahead, in_coarse, clashes;
} stage;

static void await(const atomic_int *count)
{
    for (int nap = 0; *count == 0 && nap < PATIENCE; nap++) {
        usleep(100);
    }
}

static int fine(double t0, double t1, double *u, void *user)
{
    stage *self = user;
    if (self->held && t1 == (double)self->window - 1) {
        await(&self->last_begun);
    } else if (self->held && t1 >= (double)self->window) {
        self->in_last++;
        self->last_begun++;
        await(&self->calls_ahead);
        usleep(300);
        self->in_last--;
    }
    *u *= exp(t0 - t1);
    return 0;
}

static int coarse(double t0, double t1, double *u, void *user)
{
    stage *self = user;
    self->clashes += self->in_coarse++ != 0;
    self->calls_ahead += self->in_last > 0;
    const bool chosen = self->coarse_calls++ == (int)self->window;
    *u /= 1 + (t1 - t0);
    self->in_coarse--;
    return chosen ? self->code : 0;
}

static paratime_criterion *make_criterion(size_t rule)
{
    paratime_criterion *criterion = NULL;
    switch (rule) {
    case 0:
        return jump_criterion(1e-5, 1e-3);
    case 1:
        return update_criterion(1e-5, 1e-3);
    case 2:
        return proximity_criterion(1e-7, 1.5);
    case 3:
        return lyapunov_criterion(1e-7, 0.3);
    case 4:
        return lipschitz_criterion(1e-7);
    case 5:
        assert_ok(paratime_criterion_create_local_lyapunov(&criterion, 1e-7));
        return criterion;
    default:
        assert_ok(paratime_criterion_create_matrix_proximity(&criterion, 1e-7, 1, 1, &(double){2}));
        return criterion;
    }
}

static paratime_result *solve(stage *play, size_t rule)
{
    paratime_propagator *steppers[2] = {NULL};
    assert_ok(paratime_propagator_create_custom(&steppers[0], 1, fine, play));
    assert_ok(paratime_propagator_create_custom(&steppers[1], 1, coarse, play));
    const rig setup = rig_make(steppers[0], steppers[1], CHUNKS);
    assert_ok(paratime_solver_set_window(setup.solver, play->window));
    rig_set_criterion(&setup, make_criterion(rule));
    rig_set_workers(&setup, play->held ? 2 : 1);
    paratime_result *result = NULL;
    const paratime_status status = paratime_solve(setup.solver, 0, CHUNKS, &(double){1}, &result);
    if (play->code < 0) {
        assert_fails(status, PARATIME_ERR_CALLBACK, "coarse sweep, chunk 3 ");
    } else {
        assert_ok(status);
    }
    rig_free(&setup);
    return result;
}

static void compare_with_one_worker(int code)
{
    if (pt_usable_cpus() < 2) {
        skip();
    }
    for (size_t i = 0; i < (size_t)2 * RULES; i++) {
        stage alone = {.window = i % 2 ? CHUNKS : 7, .code = code};
        stage together = {.held = true, .window = alone.window, .code = code};
        paratime_result *expected = solve(&alone, i / 2);
        paratime_result *result = solve(&together, i / 2);
        assert_true(together.calls_ahead > 0);
        assert_int_equal(together.clashes, 0);
        assert_int_equal(together.coarse_calls, alone.coarse_calls);
        assert_same_result(result, expected);
        paratime_result_destroy(result);
        paratime_result_destroy(expected);
    }
}

TEST(the_next_sweep_starts_during_a_batch_and_makes_the_same_calls)
{
    compare_with_one_worker(0);
}

TEST(a_coarse_solve_that_is_refused_ahead_of_time_cuts_the_window_there)
{
    compare_with_one_worker(1);
}

TEST(one_that_fails_ahead_of_time_ends_the_solve_there)
{
    compare_with_one_worker(-1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_next_sweep_starts_during_a_batch_and_makes_the_same_calls),
        cmocka_unit_test(a_coarse_solve_that_is_refused_ahead_of_time_cuts_the_window_there),
        cmocka_unit_test(one_that_fails_ahead_of_time_ends_the_solve_there),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
