/* A distributed solve against the threaded one. */
#include <stdio.h>

#include "base/error.h"
#include "run.h"

static void assert_same_double(double a, double b)
{
    assert_same_bits(&a, &b, 1);
}

static void compare_diagnostics(const paratime_result *a, const paratime_result *b)
{
    size_t (*const counts[])(const paratime_result *) = {
        paratime_result_iterations, paratime_result_chunks, paratime_result_accepted_chunks,
        paratime_result_fine_solves};
    double (*const values[])(const paratime_result *) = {
        paratime_result_final_time, paratime_result_max_jump, paratime_result_trusted_time,
        paratime_result_max_secant, paratime_result_fallback_length};
    assert_int_equal(paratime_result_stop_reason(a), paratime_result_stop_reason(b));
    for (size_t i = 0; i < COUNT(counts); i++) {
        assert_int_equal(counts[i](a), counts[i](b));
    }
    for (size_t i = 0; i < COUNT(values); i++) {
        assert_same_double(values[i](a), values[i](b));
    }
    for (size_t k = 1; k <= paratime_result_iterations(a); k++) {
        assert_same_double(paratime_result_criterion_value(a, k),
                           paratime_result_criterion_value(b, k));
        assert_same_double(paratime_result_weight(a, k), paratime_result_weight(b, k));
        assert_int_equal(paratime_result_window_chunks(a, k), paratime_result_window_chunks(b, k));
    }
}

/* Sums over parts of a state round differently. */
static void compare_estimates(const test_run *run, const paratime_result *threaded)
{
    const double expected = paratime_result_error_estimate(threaded);
    const double slack = run->where->space_size > 1 ? 0.01 * expected : 0;
    assert_true(expected > 0);
    assert_near(paratime_result_error_estimate(run->result), expected, slack);
    assert_same_double(paratime_result_error_time(run->result),
                       paratime_result_error_time(threaded));
}

/* Each start lies on exactly one time rank. */
static void compare_boundaries(const test_run *run, const paratime_result *threaded)
{
    const size_t chunks = paratime_result_chunks(threaded);
    int *holders = test_calloc(chunks + 1, sizeof *holders);
    for (size_t n = 0; n <= chunks; n++) {
        assert_same_double(paratime_result_time(run->result, n), paratime_result_time(threaded, n));
        assert_same_double(paratime_result_jump(run->result, n), paratime_result_jump(threaded, n));
        const double *state = paratime_result_state(run->result, n);
        if (state != NULL) {
            assert_same_bits(state, paratime_result_state(threaded, n) + run->first, run->dim);
            holders[n] = 1;
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, holders, (int)chunks + 1, MPI_INT, MPI_SUM, run->where->time);
    for (size_t n = 0; n < chunks; n++) {
        assert_int_equal(holders[n], 1);
    }
    assert_true(holders[chunks] >= 1);
    test_free(holders);
    assert_same_bits(paratime_result_final_state(run->result),
                     paratime_result_final_state(threaded) + run->first, run->dim);
}

static void compare_callbacks(const test_run *run, const test_run *threaded)
{
    const bool is_root = run->where->time_rank == 0;
    assert_int_equal(run->seen[MONITOR], threaded->seen[MONITOR]);
    assert_int_equal(run->seen[OUTPUT], is_root ? threaded->seen[OUTPUT] : 0);
    assert_int_equal(run->seen[CRITERION], is_root ? threaded->seen[CRITERION] : 0);

    unsigned long calls[] = {run->calls[FINE], run->calls[COARSE], run->calls[GUESS]};
    MPI_Allreduce(MPI_IN_PLACE, calls, COUNT(calls), MPI_UNSIGNED_LONG, MPI_SUM, run->where->time);
    const paratime_result *result = run->result;
    const paratime_counter kind = run->plan.custom ? PARATIME_COUNT_ADVANCE : PARATIME_COUNT_RHS;
    /* A chosen coarse propagator calls the fine one's right-hand side. */
    const size_t coarse = paratime_result_coarse_count(result, kind);
    const size_t shared = run->plan.chosen ? coarse : 0;
    assert_int_equal(calls[0], shared + paratime_result_fine_count(result, kind) +
                                   paratime_result_fine_count(result, PARATIME_COUNT_BATCH_RHS));
    assert_int_equal(calls[1], coarse - shared +
                                   paratime_result_coarse_count(result, PARATIME_COUNT_BATCH_RHS));
    /* The tangent correction puts coarse solves in lanes, and ranks group those differently. */
    if (!run->plan.batch || run->plan.correction != PARATIME_CORRECTION_TANGENT) {
        assert_int_equal(calls[1], threaded->calls[COARSE]);
    }
    assert_int_equal(calls[2], threaded->calls[GUESS]);
    const double seconds[] = {paratime_result_fine_seconds(result),
                              paratime_result_coarse_seconds(result)};
    assert_same_on_all(run->where->time, seconds, sizeof seconds);
}

paratime_status assert_as_threaded(test_run *run)
{
    scenario plan = run->plan;
    plan.workers *= (size_t)run->where->time_size;
    test_run *threaded = run_make_local(plan, &alone);
    threaded->fault = run->fault;
    const paratime_status expected = run_solve(threaded);
    char message[PT_MESSAGE_SIZE];
    snprintf(message, sizeof message, "%s", paratime_error_message());

    assert_fails(run_solve(run), expected, expected != PARATIME_OK ? message : NULL);
    compare_diagnostics(run->result, threaded->result);
    compare_boundaries(run, threaded->result);
    if (plan.estimate) {
        compare_estimates(run, threaded->result);
    }
    compare_callbacks(run, threaded);
    run_free(threaded);
    return expected;
}
