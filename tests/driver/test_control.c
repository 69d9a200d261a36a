/* The monitor, cancelling, guesses, contexts and norms. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "support/solve.h"

typedef struct monitor_log {
    size_t stop_after, calls;
    double times[32], values[32];
} monitor_log;

static int monitor(size_t iteration, double accepted_time, double value, void *user)
{
    monitor_log *seen = user;
    assert_int_equal(iteration, ++seen->calls);
    seen->times[iteration] = accepted_time;
    seen->values[iteration] = value;
    return iteration == seen->stop_after;
}

TEST(a_run_that_the_monitor_cancels_goes_on_with_nothing_lost)
{
    const solver_setup setup = setup_make_model(&lorenz63, "rk4", 2e-4, 16);
    setup_set_criterion(&setup, jump_criterion(0, 0));
    paratime_result *whole = setup_solve(&setup, 0, 16, lorenz63.u0);

    monitor_log seen = {.stop_after = 3};
    assert_ok(paratime_solver_set_monitor(setup.solver, monitor, &seen));
    paratime_result *first = NULL;
    assert_fails(paratime_solve(setup.solver, 0, 16, lorenz63.u0, &first), PARATIME_ERR_CANCELLED,
                 "after iteration 3");
    assert_int_equal(paratime_result_stop_reason(first), PARATIME_STOP_CANCELLED);
    for (size_t k = 1; k <= 3; k++) {
        assert_true(seen.times[k] == (double)k);
        assert_true(seen.values[k] == paratime_result_criterion_value(first, k));
    }
    seen = (monitor_log){0};
    assert_ok(paratime_solver_set_chunks(setup.solver, 13));
    paratime_result *rest = setup_solve(&setup, paratime_result_final_time(first), 16,
                                        paratime_result_final_state(first));
    assert_int_equal(seen.calls, paratime_result_iterations(rest));
    assert_same_bits(paratime_result_final_state(rest), paratime_result_final_state(whole), 3);
    paratime_result_destroy(rest);
    paratime_result_destroy(first);
    paratime_result_destroy(whole);
    setup_free(&setup);
}

static paratime_solver *_Atomic solver_to_cancel;
static atomic_size_t calls;

static int counted_lorenz(double t, const double *u, double *dudt, void *user)
{
    calls++;
    return lorenz63.rhs(t, u, dudt, user);
}

static void cancel_on_signal(int signal_number)
{
    (void)signal_number;
    paratime_solver_cancel(solver_to_cancel); /* NOLINT(bugprone-signal-handler,cert-sig30-c) */
}

static void *cancel_once_stepping(void *by_signal)
{
    while (calls < 1000) {
        usleep(100);
    }
    if (by_signal != NULL) {
        kill(getpid(), SIGUSR1);
    } else {
        paratime_solver_cancel(solver_to_cancel);
    }
    return NULL;
}

TEST(a_thread_or_a_signal_cancels_in_the_middle_of_a_chunk)
{
    signal(SIGUSR1, cancel_on_signal);
    for (size_t i = 0; i < 4; i++) {
        /* Each chunk would take hours. */
        const solver_setup setup = setup_make(make_rk(3, counted_lorenz, NULL, "rk4", 1e-12),
                                              make_model_rk(&lorenz63, "rk4", 1e-2), i < 2 ? 1 : 8);
        setup_set_workers(&setup, 2);
        solver_to_cancel = setup.solver;
        calls = 0;
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, cancel_once_stepping, i % 2 ? &i : NULL), 0);
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, 1, lorenz63.u0, &result),
                     PARATIME_ERR_CANCELLED, "cancelled");
        pthread_join(thread, NULL);
        assert_true(paratime_result_final_time(result) == 0);
        assert_same_bits(paratime_result_final_state(result), lorenz63.u0, 3);
        paratime_result_destroy(result);
        paratime_result_destroy(setup_solve(&setup, 0, 1e-9, lorenz63.u0));
        setup_free(&setup);
    }
}

static int cancel_then_solve_twice(size_t iteration, double accepted_time, double value,
                                   void *solver)
{
    (void)iteration, (void)accepted_time, (void)value;
    assert_ok(paratime_solver_set_monitor(solver, NULL, NULL));
    paratime_solver_cancel(solver);
    for (size_t i = 0; i < 2; i++) {
        paratime_result *result = NULL;
        assert_int_equal(paratime_solve(solver, 0, 1, logistic.u0, &result),
                         i == 0 ? PARATIME_ERR_CANCELLED : PARATIME_OK);
        paratime_result_destroy(result);
    }
    return 0;
}

TEST(a_solve_that_is_slow_to_stop_does_not_keep_the_cancel_alive_for_later_ones)
{
    const solver_setup setup = setup_make_model(&logistic, "rk4", 1e-3, 8);
    assert_ok(paratime_solver_set_monitor(setup.solver, cancel_then_solve_twice, setup.solver));
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup.solver, 0, 8, logistic.u0, &result), PARATIME_ERR_CANCELLED,
                 "cancelled");
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_cancel_that_comes_just_before_the_solve_is_not_lost)
{
    const solver_setup setup = setup_make_model(&lorenz63, "rk4", 1e-4, 4);
    paratime_solver_cancel(setup.solver);
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup.solver, 0, 1, lorenz63.u0, &result), PARATIME_ERR_CANCELLED,
                 "t = 0");
    assert_int_equal(paratime_result_iterations(result), 0);
    paratime_result_destroy(result);
    setup_free(&setup);
}

typedef struct guess_source {
    const paratime_result *known;
    double error; /* added to each guess */
    int code;     /* at boundary 5 */
    size_t calls;
} guess_source;

static int guess(size_t n, double t, double *u, void *user)
{
    guess_source *self = user;
    self->calls++;
    assert_true(t == paratime_result_time(self->known, n));
    for (size_t i = 0; i < 3; i++) {
        u[i] = paratime_result_state(self->known, n)[i] + self->error;
    }
    return n == 5 ? self->code : 0;
}

static int refuse_everything(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)u, (void)dudt, (void)user;
    return 1;
}

static int guess_wildly(size_t n, double t, double *u, void *asked)
{
    (void)t;
    assert_int_equal(((char *)asked)[n]++, 0);
    u[0] = u[1] = u[2] = 1e200;
    return 0;
}

TEST(no_guess_is_asked_for_again_after_a_serial_stretch)
{
    char asked[2000] = {0};
    /* Nothing converges, and the window is longer than the first serial stretch. */
    const solver_setup setup =
        setup_make(make_model_rk(&lorenz63, "rk4", 1e-4),
                   make_rk(3, refuse_everything, NULL, "euler", 1), COUNT(asked));
    setup_set_workers(&setup, 400);
    assert_ok(paratime_solver_set_window(setup.solver, PARATIME_AUTO));
    assert_ok(paratime_solver_set_guess(setup.solver, guess_wildly, asked));
    paratime_result *result = setup_solve(&setup, 0, 100, lorenz63.u0);
    assert_between(paratime_result_fallback_length(result), 1, 99.9);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(the_users_guess_replaces_the_coarse_pass)
{
    const solver_setup setup = setup_make_model(&lorenz63, "rk4", 2e-4, 12);
    setup_set_criterion(&setup, jump_criterion(0, 0));
    paratime_result *serial = setup_solve(&setup, 0, 6, lorenz63.u0);
    guess_source exact = {.known = serial};
    assert_ok(paratime_solver_set_guess(setup.solver, guess, &exact));
    paratime_result *result = setup_solve(&setup, 0, 6, lorenz63.u0);
    assert_int_equal(paratime_result_iterations(result), 1);
    assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_RHS), 0);
    assert_serial_run(&setup, result);
    paratime_result_destroy(result);

    guess_source poor[] = {{serial, 0.01, 0, 0}, {serial, 0, 1, 0}, {serial, NAN, 0, 0}};
    setup_set_criterion(&setup, jump_criterion(1e-9, 0));
    for (size_t i = 0; i < COUNT(poor); i++) {
        assert_ok(paratime_solver_set_guess(setup.solver, guess, &poor[i]));
        result = setup_solve(&setup, 0, 6, lorenz63.u0);
        assert_int_equal(poor[i].calls, 11);
        assert_in_range(paratime_result_iterations(result), 2, 6);
        assert_true(recomputed_max_jump(&setup, result) <= 1e-9);
        paratime_result_destroy(result);
    }
    exact.code = -1;
    assert_ok(paratime_solver_set_guess(setup.solver, guess, &exact));
    assert_fails(paratime_solve(setup.solver, 0, 6, lorenz63.u0, &result), PARATIME_ERR_CALLBACK,
                 "guess callback returned -1");
    paratime_result_destroy(result);
    paratime_result_destroy(serial);
    setup_free(&setup);
}

typedef struct context_counts {
    size_t made, freed, limit;
    atomic_size_t clashes;
} context_counts;

typedef struct scratch {
    context_counts *counts;
    atomic_int users;
} scratch;

static void *make_scratch(void *user)
{
    context_counts *counts = user;
    scratch *context = counts->made < counts->limit ? calloc(1, sizeof *context) : NULL;
    if (context != NULL) {
        context->counts = counts;
        counts->made++;
    }
    return context;
}

static void free_scratch(void *context, void *user)
{
    ((context_counts *)user)->freed++;
    free(context);
}

static int exclusive_advance(double t0, double t1, double *u, void *user)
{
    scratch *context = user;
    context->counts->clashes += context->users++ != 0;
    usleep(50);
    u[0] *= exp(t0 - t1);
    context->users--;
    return 0;
}

static int exclusive_rhs(double t, const double *u, double *dudt, void *user)
{
    dudt[0] = -u[0];
    return exclusive_advance(t, t, dudt, user);
}

static paratime_propagator *with_contexts(context_counts *counts, bool custom)
{
    paratime_propagator *fine = NULL;
    if (custom) {
        assert_ok(paratime_propagator_create_custom(&fine, 1, exclusive_advance, counts));
        assert_ok(paratime_propagator_set_context(fine, make_scratch, free_scratch));
        return fine;
    }
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, 1, exclusive_rhs, counts));
    assert_ok(paratime_problem_set_context(problem, make_scratch, free_scratch));
    assert_ok(paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("rk4"), 0.1));
    paratime_problem_destroy(problem);
    return fine;
}

TEST(each_worker_has_a_context_to_itself)
{
    for (int custom = 0; custom < 2; custom++) {
        context_counts counts = {.limit = SIZE_MAX};
        const solver_setup setup =
            setup_make(with_contexts(&counts, custom), make_model_rk(&logistic, "euler", 1), 10);
        setup_set_workers(&setup, 4);
        paratime_result *result = setup_solve(&setup, 0, 1, logistic.u0);
        assert_near(paratime_result_final_state(result)[0], 0.1 / exp(1), 1e-7);
        assert_int_equal(counts.made, 4);
        assert_int_equal(counts.clashes, 0);
        paratime_result_destroy(result);

        counts.limit = 6;
        assert_fails(paratime_solve(setup.solver, 0, 1, logistic.u0, &result),
                     PARATIME_ERR_CALLBACK, "context");
        assert_null(result);
        assert_int_equal(counts.freed, 6);
        setup_free(&setup);
    }
}

/* The second component is tiny, and the coarse propagator gets only that one wrong. */
static int two_sizes(double t0, double t1, double *u, void *rate)
{
    u[1] *= exp(*(const double *)rate * (t1 - t0));
    return 0;
}

static int second_counts(const double *v, double *norm, void *code)
{
    *norm = fmax(fabs(v[0]), 1e20 * fabs(v[1]));
    return *(const int *)code;
}

static double relative_error_of_second(const solver_setup *setup)
{
    paratime_result *result = setup_solve(setup, 0, 1, (double[]){1, 1e-20});
    const double error = fabs(paratime_result_final_state(result)[1] / (1e-20 * exp(1)) - 1);
    paratime_result_destroy(result);
    return error;
}

TEST(scales_or_a_norm_make_a_tiny_component_count)
{
    double rates[] = {1, 0.9};
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    assert_ok(paratime_propagator_create_custom(&fine, 2, two_sizes, &rates[0]));
    assert_ok(paratime_propagator_create_custom(&coarse, 2, two_sizes, &rates[1]));
    const solver_setup setup = setup_make(fine, coarse, 20);
    setup_set_criterion(&setup, jump_criterion(1e-12, 1e-10));
    assert_true(relative_error_of_second(&setup) > 0.01);
    assert_ok(paratime_propagator_set_scales(fine, (double[]){1, 1e-20}));
    assert_true(relative_error_of_second(&setup) < 1e-8);

    int code = 0;
    assert_ok(paratime_propagator_set_scales(fine, NULL));
    assert_ok(paratime_propagator_set_norm(fine, second_counts, &code));
    assert_true(relative_error_of_second(&setup) < 1e-8);
    code = 1;
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup.solver, 0, 1, (double[]){1, 1}, &result),
                 PARATIME_ERR_CALLBACK, "norm callback");
    paratime_result_destroy(result);
    setup_free(&setup);
}

static int ten_times(const double *v, double *norm, void *user)
{
    (void)user;
    *norm = 10 * fabs(v[0]);
    return 0;
}

TEST(jumps_are_measured_in_the_norm_of_the_fine_problem)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(model_create_problem(&problem, &logistic));
    assert_ok(paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("rk4"), 0.01));
    const solver_setup setup = setup_make(fine, make_model_rk(&logistic, "euler", 1), 4);
    setup_set_criterion(&setup, jump_criterion(1e3, 0));
    assert_ok(paratime_problem_set_scales(problem, (double[]){0.25}));
    for (size_t factor = 4; factor <= 10; factor += 6) {
        paratime_result *result = setup_solve(&setup, 0, 4, logistic.u0);
        assert_near(paratime_result_max_jump(result) / recomputed_max_jump(&setup, result),
                    (double)factor, 1e-13);
        paratime_result_destroy(result);
        assert_ok(paratime_problem_set_norm(problem, ten_times, NULL));
    }
    paratime_problem_destroy(problem);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_that_the_monitor_cancels_goes_on_with_nothing_lost),
        cmocka_unit_test(a_thread_or_a_signal_cancels_in_the_middle_of_a_chunk),
        cmocka_unit_test(
            a_solve_that_is_slow_to_stop_does_not_keep_the_cancel_alive_for_later_ones),
        cmocka_unit_test(a_cancel_that_comes_just_before_the_solve_is_not_lost),
        cmocka_unit_test(no_guess_is_asked_for_again_after_a_serial_stretch),
        cmocka_unit_test(the_users_guess_replaces_the_coarse_pass),
        cmocka_unit_test(each_worker_has_a_context_to_itself),
        cmocka_unit_test(scales_or_a_norm_make_a_tiny_component_count),
        cmocka_unit_test(jumps_are_measured_in_the_norm_of_the_fine_problem),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
