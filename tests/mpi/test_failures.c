/* Whatever fails on one rank brings all back, with one status and one message. */
#include "run.h"

/* ---- The linker sends the library's allocations here. ---- */

static struct {
    bool watching;
    size_t made, failing; /* counted from 1 */
    void *live[256];
} heap;

static void **slot_of(const void *memory)
{
    for (size_t i = 0; heap.watching && i < COUNT(heap.live); i++) {
        if (heap.live[i] == memory) {
            return &heap.live[i];
        }
    }
    return NULL;
}

void *real_allocate(size_t alignment, size_t bytes) __asm__("__real_aligned_alloc");
void *watched_allocate(size_t alignment, size_t bytes) __asm__("__wrap_aligned_alloc");
void real_free(void *memory) __asm__("__real_free");
void watched_free(void *memory) __asm__("__wrap_free");

void *watched_allocate(size_t alignment, size_t bytes)
{
    if (!heap.watching) {
        return real_allocate(alignment, bytes);
    }
    void **slot = slot_of(NULL);
    assert_non_null(slot);
    *slot = ++heap.made == heap.failing ? NULL : real_allocate(alignment, bytes);
    return *slot;
}

void watched_free(void *memory)
{
    void **slot = slot_of(memory);
    if (slot != NULL) {
        *slot = NULL;
    }
    real_free(memory);
}

/* ---- Solves that break off. ---- */

/* All ranks end at one boundary, with the state that an undisturbed solve has there. */
static void assert_ends_together(const test_run *run, const test_run *undisturbed)
{
    const paratime_result *result = run->result;
    const size_t chunks = paratime_result_accepted_chunks(result);
    const size_t summary[] = {result != NULL, chunks, paratime_result_stop_reason(result),
                              paratime_result_iterations(result)};
    assert_same_on_all(MPI_COMM_WORLD, summary, sizeof summary);
    if (result != NULL) {
        const double *state = paratime_result_final_state(result);
        const double *expected = paratime_result_state(undisturbed->result, chunks) + run->first;
        assert_true(paratime_result_final_time(result) ==
                    paratime_result_time(undisturbed->result, chunks));
        assert_same_on_all(everyone.time, state, run->dim * sizeof *state);
        assert_between(distance(run->dim, state, expected), 0, 1e-6);
    }
}

static test_run *solve_undisturbed(const test_run *run)
{
    test_run *undisturbed = run_make_local(run->plan, &alone);
    assert_ok(run_solve(undisturbed));
    return undisturbed;
}

/* Each rank in turn brings `fault` into its first call, and into one half way. */
static void inject_on_each_rank(scenario plan, callback_fault fault, paratime_status status,
                                const char *words)
{
    test_run *run = run_make(plan, &everyone);
    test_run *undisturbed = solve_undisturbed(run);
    assert_ok(run_solve(run));
    const unsigned long my_calls = run->calls[fault.where];
    const bool on_root_alone = fault.where == OUTPUT || fault.where == CRITERION;
    for (int failing_rank = 0; failing_rank < (on_root_alone ? everyone.space_size : world_size);
         failing_rank++) {
        unsigned long calls = my_calls;
        MPI_Bcast(&calls, 1, MPI_UNSIGNED_LONG, failing_rank, MPI_COMM_WORLD);
        assert_true(calls > 0);
        for (size_t half = 0; half < 2; half++) {
            run->fault = fault;
            run->fault.call = world_rank == failing_rank ? 1 + half * (calls - 1) / 2 : 0;
            assert_all_fail(run_solve(run), status, words);
            assert_ends_together(run, undisturbed);
        }
    }
    /* No message is left in flight, and no request to cancel. */
    run->fault = (callback_fault){0};
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    run_free(undisturbed);
    run_free(run);
}

static void fail_each_rank(scenario plan, callback where, const char *words)
{
    inject_on_each_rank(plan, (callback_fault){.where = where, .code = -7}, PARATIME_ERR_CALLBACK,
                        words);
}

TEST(a_failing_right_hand_side_reaches_all)
{
    const char *const words = "right-hand side callback returned -7";
    fail_each_rank((scenario){.interval = 0.07}, FINE, words);
    fail_each_rank((scenario){.workers = 2, .window = 7}, FINE, words);
    fail_each_rank((scenario){.batch = true}, FINE, words);
    fail_each_rank((scenario){.workers = 2}, COARSE, words);
}

TEST(a_failing_advance_reaches_all)
{
    const char *const words = "the advance callback returned -7";
    fail_each_rank((scenario){.custom = true}, FINE, words);
    fail_each_rank((scenario){.custom = true, .window = 5}, COARSE, words);
}

TEST(an_advance_that_fails_while_it_makes_output_reaches_all)
{
    fail_each_rank((scenario){.custom = true, .interval = 0.004}, FINE, "callback returned -7");
}

TEST(every_other_callback_that_fails_reaches_all)
{
    fail_each_rank((scenario){.own_norm = true, .custom = true}, NORM, "norm callback returned -7");
    fail_each_rank((scenario){.reduced = true}, TRANSFER, "tion callback returned -7");
    fail_each_rank((scenario){.guess = FAIR_GUESS}, GUESS, "guess callback returned -7");
    fail_each_rank((scenario){.criterion = CUSTOM_RULE}, CRITERION,
                   "criterion callback returned -7");
    fail_each_rank((scenario){.contexts = true, .workers = 2}, CONTEXT, "creates a context");
}

TEST(the_output_or_the_monitor_of_one_rank_stops_all)
{
    const scenario plan = {.interval = 0.07, .custom = true};
    inject_on_each_rank(plan, (callback_fault){.where = OUTPUT, .code = 1}, PARATIME_ERR_CANCELLED,
                        "the output callback cancelled");
    inject_on_each_rank(plan, (callback_fault){.where = MONITOR, .code = 1}, PARATIME_ERR_CANCELLED,
                        "the monitor cancelled");
}

TEST(a_cancel_on_one_rank_stops_all)
{
    const callback moments[] = {FINE, COARSE, NORM, MONITOR};
    for (size_t i = 0; i < 2 * COUNT(moments); i++) {
        inject_on_each_rank((scenario){.own_norm = true, .window = 5, .custom = i % 2},
                            (callback_fault){.where = moments[i / 2], .cancels = true},
                            PARATIME_ERR_CANCELLED, "cancelled");
    }
}

TEST(a_rank_without_chunks_can_cancel)
{
    test_run *run = run_make((scenario){.chunks = 1}, &everyone);
    if (world_rank == world_size - 1) {
        paratime_solver_cancel(run->setup.solver);
    }
    assert_all_fail(run_solve(run), PARATIME_ERR_CANCELLED, "cancelled at t = 0");
    assert_ok(run_solve(run));
    run_free(run);
}

TEST(the_message_names_the_rank_that_failed)
{
    test_run *run = run_make((scenario){.own_norm = true}, &everyone);
    run->fault = (callback_fault){.where = NORM, .call = world_rank == world_size - 1, .code = -7};
    assert_all_fail(run_solve(run), PARATIME_ERR_CALLBACK,
                    everyone.space_size == 1 ? "-7 (on rank 2)"
                                             : "-7 (on space rank 1) (on rank 1)");
    run_free(run);
}

TEST(an_error_on_one_rank_outweighs_a_cancel_on_another)
{
    test_run *run = run_make((scenario){.custom = true}, &everyone);
    run->fault = (callback_fault){.where = FINE, .call = 1};
    run->fault.cancels = world_rank == 0;
    run->fault.code = world_rank == world_size - 1 ? -7 : 0;
    assert_all_fail(run_solve(run), PARATIME_ERR_CALLBACK, "returned -7");
    run_free(run);
}

TEST(a_refusal_of_a_guessed_start_on_one_rank_is_survived)
{
    test_run *run = run_make((scenario){.criterion = EXACT}, &everyone);
    test_run *undisturbed = solve_undisturbed(run);
    for (callback where = FINE; where <= COARSE; where++) {
        run->fault =
            (callback_fault){.where = where, .call = world_rank == world_size - 1, .code = 1};
        assert_ok(run_solve(run));
        assert_true(paratime_result_fine_solves(run->result) <=
                    paratime_result_fine_solves(undisturbed->result));
        assert_same_bits(paratime_result_final_state(run->result),
                         paratime_result_final_state(undisturbed->result) + run->first, run->dim);
    }
    run_free(undisturbed);
    run_free(run);
}

/* Connects and solves while allocation number `failing` fails on one rank. Returns whether the
 * rank made that many. */
static bool solve_with_failed_allocation(scenario plan, const test_run *undisturbed,
                                         int failing_rank, size_t failing)
{
    test_run *run = run_make_local(plan, &everyone);
    heap.watching = true;
    heap.made = 0;
    heap.failing = world_rank == failing_rank ? failing : 0;
    paratime_status status = run_connect(run);
    if (status == PARATIME_OK) {
        status = run_solve(run);
    }
    int came = heap.made >= failing;
    MPI_Bcast(&came, 1, MPI_INT, failing_rank, MPI_COMM_WORLD);
    if (came) {
        assert_all_fail(status, PARATIME_ERR_MEMORY, "out of memory");
    } else {
        assert_ok(status);
    }
    assert_ends_together(run, undisturbed);
    run_free(run);
    heap.watching = false;
    for (size_t i = 0; i < COUNT(heap.live); i++) {
        assert_null(heap.live[i]);
    }
    return came;
}

TEST(every_allocation_may_fail_on_any_rank_and_nothing_leaks)
{
    const scenario plans[] = {{.interval = 0.04, .window = 4, .t1 = 0.55},
                              {.interval = 0.04, .custom = true, .criterion = CUSTOM_RULE}};
    for (size_t i = 0; i < COUNT(plans); i++) {
        test_run *model = run_make_local(plans[i], &everyone);
        test_run *undisturbed = solve_undisturbed(model);
        for (int failing_rank = 0; failing_rank < world_size; failing_rank++) {
            size_t failing = 1;
            while (solve_with_failed_allocation(plans[i], undisturbed, failing_rank, failing)) {
                failing++;
            }
            assert_true(failing > 20);
        }
        run_free(undisturbed);
        run_free(model);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failing_right_hand_side_reaches_all),
        cmocka_unit_test(a_failing_advance_reaches_all),
        cmocka_unit_test(an_advance_that_fails_while_it_makes_output_reaches_all),
        cmocka_unit_test(every_other_callback_that_fails_reaches_all),
        cmocka_unit_test(the_output_or_the_monitor_of_one_rank_stops_all),
        cmocka_unit_test(a_cancel_on_one_rank_stops_all),
        cmocka_unit_test(a_rank_without_chunks_can_cancel),
        cmocka_unit_test(the_message_names_the_rank_that_failed),
        cmocka_unit_test(an_error_on_one_rank_outweighs_a_cancel_on_another),
        cmocka_unit_test(a_refusal_of_a_guessed_start_on_one_rank_is_survived),
        cmocka_unit_test(every_allocation_may_fail_on_any_rank_and_nothing_leaks),
    };
    ranks_start(argc, argv, MPI_THREAD_FUNNELED);
    return ranks_finish(cmocka_run_group_tests(tests, NULL, NULL));
}
