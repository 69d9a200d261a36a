/* Ranks decide where a chunk runs, never what is computed. */
#include "mpi/exchange.h"
#include "run.h"
#include "support/stiff.h"

static void expect(scenario plan, paratime_status status)
{
    test_run *run = run_make(plan, &everyone);
    assert_int_equal(assert_as_threaded(run), status);
    run_free(run);
}

static void succeed(scenario plan)
{
    expect(plan, PARATIME_OK);
}

TEST(every_criterion_gives_the_same_bits_in_classic_and_fixed_windows)
{
    for (rule criterion = 0; criterion < RULES; criterion++) {
        succeed((scenario){.criterion = criterion});
        const bool custom = criterion != FINE_ERROR; /* which would need a declared step */
        succeed((scenario){.criterion = criterion, .chunks = 22, .window = 9, .custom = custom});
    }
}

TEST(the_error_estimate_is_that_of_threads)
{
    succeed((scenario){.estimate = true});
    succeed((scenario){.estimate = true, .chunks = 44, .t1 = 4.4, .window = 9, .custom = true});
    succeed((scenario){.estimate = true, .chunks = 22, .t1 = 2.2, .window = 7, .guess = BAD_GUESS});
}

TEST(a_reduced_coarse_propagator_gives_the_same_bits)
{
    succeed((scenario){.reduced = true});
    succeed((scenario){.reduced = true, .custom = true, .guess = BAD_GUESS, .window = 6});
}

TEST(implicit_and_adaptive_propagators_give_the_same_bits)
{
    for (size_t i = 0; i < IMPLICIT_METHODS; i++) {
        succeed((scenario){.method = implicit_methods[i], .interval = 0.07, .workers = 1 + i % 2});
    }
    for (size_t i = 0; i < 4; i++) {
        succeed((scenario){.method = "ark4",
                           .split = true,
                           .constant = i & 1,
                           .adaptive = i & 2,
                           .interval = 0.07,
                           .workers = 2});
    }
    const char *const adaptive[] = {"dopri5", "dop853", "radau5", "esdirk4"};
    for (size_t i = 0; i < COUNT(adaptive); i++) {
        succeed((scenario){.method = adaptive[i], .adaptive = true, .interval = 0.07});
        succeed(
            (scenario){.method = adaptive[i], .adaptive = true, .breakpoint = 0.55, .workers = 2});
    }
    succeed((scenario){.method = "dopri5",
                       .adaptive = true,
                       .chunks = PARATIME_AUTO,
                       .t1 = 20,
                       .fine_step = 1e-3});
}

TEST(collocation_gives_the_same_bits)
{
    for (int variant = 0; variant < 4; variant++) {
        succeed((scenario){.collocation = true,
                           .adaptive = variant % 2,
                           .batch = variant / 2,
                           .window = 7,
                           .interval = 0.07,
                           .workers = 1 + (size_t)variant / 2});
    }
}

TEST(automatic_windows_are_those_of_as_many_threads)
{
    const scenario automatic = {
        .chunks = PARATIME_AUTO, .t1 = 8, .fine_step = 2e-4, .coarse_step = 0.01, .interval = 0.3};
    for (rule criterion = 0; criterion < RULES; criterion++) {
        scenario plan = automatic;
        plan.criterion = criterion;
        plan.batch = criterion % 2 == 0;
        plan.workers = criterion % 3 == 0 ? 2 : 1;
        test_run *run = run_make(plan, &everyone);
        assert_int_equal(assert_as_threaded(run), PARATIME_OK);
        const size_t first_window = paratime_result_window_chunks(run->result, 1);
        /* A trial of fine_error costs three times as much, so it starts narrower. */
        const size_t least = criterion == FINE_ERROR ? 1 : (size_t)everyone.time_size;
        assert_true(criterion == EXACT ? first_window == 1 : first_window > least);
        run_free(run);
    }
    succeed((scenario){.chunks = PARATIME_AUTO, .window = 6, .fine_step = 1e-4});
    succeed((scenario){.chunks = 110, .window = PARATIME_AUTO, .fine_step = 1e-4});
    succeed((scenario){.chunks = PARATIME_AUTO, .custom = true, .t1 = 0.2});
}

TEST(the_chosen_coarse_propagator_is_that_of_as_many_threads)
{
    succeed((scenario){.chosen = true, .chunks = 44, .t1 = 2.2, .fine_step = 1e-3, .window = 9});
    succeed((scenario){.chosen = true, .fine_step = 1e-3, .estimate = true, .interval = 0.07});
    const scenario plan = {
        .chosen = true, .chunks = PARATIME_AUTO, .t1 = 8, .fine_step = 2e-4, .batch = true};
    test_run *run = run_make(plan, &everyone);
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    assert_non_null(paratime_result_coarse_tableau(run->result));
    run_free(run);
}

/* The secant correction with a fit and with a basis, and the tangent one at full and lower rank. */
static const scenario corrected[] = {
    {.correction = PARATIME_CORRECTION_SECANT, .autonomous = true},
    {.correction = PARATIME_CORRECTION_SECANT, .constant = true, .correction_rank = 20},
    {.correction = PARATIME_CORRECTION_TANGENT, .batch = true},
    {.correction = PARATIME_CORRECTION_TANGENT, .correction_rank = 4, .custom = true},
};

TEST(corrections_give_the_same_bits)
{
    for (size_t i = 0; i < COUNT(corrected); i++) {
        scenario plan = corrected[i];
        succeed(plan);
        plan.chunks = 22;
        plan.t1 = 2.2;
        plan.window = 7;
        plan.workers = 2;
        plan.interval = 0.07;
        plan.estimate = true;
        succeed(plan);
        plan.guess = BAD_GUESS;
        succeed(plan);
    }
}

/* Where states are shared, the sums over their parts round differently. */
TEST(corrections_gain_as_much_on_parts_of_a_state)
{
    for (size_t i = 0; i < COUNT(corrected); i++) {
        scenario plan = corrected[i];
        plan.chunks = 22;
        plan.t1 = 2.2;
        test_run *run = run_make(plan, &everyone);
        test_run *whole = run_make_local(plan, &alone);
        assert_ok(run_solve(run));
        assert_ok(run_solve(whole));
        const size_t iterations = paratime_result_iterations(whole->result);
        assert_in_range(paratime_result_iterations(run->result), 2, iterations + 1);
        const double *expected = paratime_result_final_state(whole->result) + run->first;
        assert_between(distance(run->dim, paratime_result_final_state(run->result), expected), 0,
                       1e-5);
        run_free(whole);
        run_free(run);
    }
}

static void assert_near_serial(scenario plan)
{
    test_run *run = run_make(plan, &everyone);
    test_run *serial =
        run_make_local((scenario){.chunks = 1, .t1 = 0.6, .fine_step = 5e-4}, &alone);
    assert_ok(run_solve(run));
    assert_ok(run_solve(serial));
    assert_same_on_all(MPI_COMM_WORLD, &run->seen[MONITOR], sizeof(uint64_t));
    const double *expected = paratime_result_final_state(serial->result) + run->first;
    assert_between(distance(run->dim, paratime_result_final_state(run->result), expected), 0, 1e-5);
    run_free(serial);
    run_free(run);
}

TEST(an_automatic_window_is_the_same_on_parts_of_any_size)
{
    scenario plan = {.chunks = PARATIME_AUTO, .t1 = 0.6, .fine_step = 5e-4, .coarse_step = 0.02};
    assert_near_serial(plan);
    plan.chosen = true;
    assert_near_serial(plan);
    plan.window = 6;
    assert_near_serial(plan);
}

TEST(chunks_need_not_divide_among_the_ranks_and_may_be_fewer)
{
    for (size_t chunks = 1; chunks <= 9; chunks++) {
        succeed((scenario){.chunks = chunks, .t1 = 0.5, .interval = 0.07, .custom = chunks % 2});
    }
    for (size_t window = 1; window <= 4; window++) {
        succeed((scenario){.window = window, .interval = 0.07, .custom = true});
    }
}

TEST(pools_and_lanes_work_inside_each_rank)
{
    succeed((scenario){.chunks = 150, .t1 = 0.3, .fine_step = 1e-3, .batch = true, .workers = 3});
    succeed(
        (scenario){.chunks = 60, .window = 37, .workers = 2, .contexts = true, .interval = 0.1});
    succeed((scenario){.chunks = 40, .custom = true, .workers = 2, .interval = 0.013});
    succeed((scenario){.chunks = 70, .custom = true, .batch = true, .workers = 2, .interval = 0.1});
}

TEST(a_rank_uses_its_lanes_unless_it_shares_states)
{
    test_run *run = run_make((scenario){.chunks = 24, .t1 = 0.1, .batch = true}, &everyone);
    assert_ok(run_solve(run));
    assert_int_equal(paratime_result_fine_count(run->result, PARATIME_COUNT_BATCH_RHS) > 0,
                     everyone.space_size == 1);
    run_free(run);
}

TEST(each_rank_keeps_a_block_of_the_states_of_a_classic_run)
{
    const size_t share = 3;
    const size_t chunks = share * (size_t)everyone.time_size;
    test_run *run = run_make((scenario){.chunks = chunks, .custom = true}, &everyone);
    assert_ok(run_solve(run));
    for (size_t n = 0; n < chunks; n++) {
        assert_int_equal(paratime_result_state(run->result, n) != NULL,
                         n / share == (size_t)everyone.time_rank);
    }
    assert_non_null(paratime_result_state(run->result, chunks));
    run_free(run);
}

TEST(output_arrives_in_order_on_the_first_rank)
{
    const double intervals[] = {0.1, 0.033, 0.37, 5};
    for (size_t i = 0; i < COUNT(intervals); i++) {
        succeed((scenario){.interval = intervals[i], .window = i % 2 * 4});
        succeed((scenario){.interval = intervals[i], .window = i % 2 * 4, .custom = true});
    }
    succeed((scenario){.interval = 0.03, .t1 = -0.3});
    succeed((scenario){.interval = 1e-3, .custom = true});
}

/* A chunk's samples take a little more than the 64 MiB that a rank would hold. */
static scenario streamed(bool custom)
{
    return (scenario){.sites = 4096,
                      .chunks = 2,
                      .t1 = 0.02,
                      .method = "euler",
                      .custom = custom,
                      .interval = 0.01 / 2100 / everyone.space_size};
}

TEST(samples_too_many_to_hold_are_streamed)
{
    succeed(streamed(everyone.time_size % 2 == 0));
}

TEST(a_rank_that_streams_learns_that_the_output_has_stopped)
{
    test_run *run = run_make(streamed(everyone.time_size % 2 != 0), &everyone);
    const size_t per_chunk = 2100 * (size_t)everyone.space_size;
    run->fault = (callback_fault){.where = OUTPUT, .call = per_chunk + 100, .code = 1};
    assert_int_equal(assert_as_threaded(run), PARATIME_ERR_CANCELLED);
    assert_in_range(paratime_result_fine_count(run->result, PARATIME_COUNT_RHS) +
                        paratime_result_fine_count(run->result, PARATIME_COUNT_ADVANCE),
                    per_chunk, per_chunk + 400);
    run_free(run);
}

TEST(output_that_stops_ends_the_result_with_the_same_chunk)
{
    test_run *run = run_make((scenario){.interval = 0.07, .custom = true}, &everyone);
    for (size_t call = 1; call <= 17; call += 2) {
        run->fault = (callback_fault){.where = OUTPUT, .call = call, .code = 1};
        assert_int_equal(assert_as_threaded(run), PARATIME_ERR_CANCELLED);
    }
    run_free(run);
}

TEST(guesses_and_their_failures_cut_the_window_at_the_same_places)
{
    const rule criteria[] = {JUMP, LIPSCHITZ, CUSTOM_RULE};
    succeed((scenario){.guess = FAIR_GUESS});
    for (size_t i = 0; i < COUNT(criteria); i++) {
        succeed((scenario){.guess = BAD_GUESS, .criterion = criteria[i], .batch = i == 0});
        succeed((scenario){.guess = BAD_GUESS,
                           .criterion = criteria[i],
                           .window = 5,
                           .custom = true,
                           .interval = 0.04});
    }
}

TEST(a_coarse_propagator_that_blows_up_is_survived)
{
    succeed((scenario){.t1 = 4.8, .chunks = 8, .fine_step = 0.05, .coarse_step = 0.6});
}

TEST(a_fine_failure_from_a_settled_start_is_the_same_error)
{
    expect((scenario){.t1 = 4.4, .fine_step = 0.4, .interval = 0.4}, PARATIME_ERR_CALLBACK);
}

TEST(a_spent_budget_leaves_the_same_last_iterate)
{
    for (size_t limit = 1; limit <= 3; limit++) {
        expect((scenario){.max_iterations = limit}, PARATIME_ERR_BUDGET);
        expect((scenario){.max_iterations = limit, .window = 4, .guess = BAD_GUESS},
               PARATIME_ERR_BUDGET);
    }
}

TEST(an_empty_span_gives_u0)
{
    test_run *run = run_make((scenario){.interval = 0.1}, &everyone);
    run->plan.t1 = 0;
    assert_ok(run_solve(run));
    assert_same_bits(paratime_result_final_state(run->result), run->u0, run->dim);
    assert_int_equal(run->calls[OUTPUT], everyone.time_rank == 0);
    run_free(run);
}

static int longest_message;

/* MPI's profiling interface lets a program stand in for any of its functions. */
int MPI_Send(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm)
{
    longest_message = count > longest_message ? count : longest_message;
    return PMPI_Send(buf, count, datatype, dest, tag, comm);
}

TEST(long_messages_go_in_pieces)
{
    const size_t usual = pt_mpi_piece_bytes;
    pt_mpi_piece_bytes = 40;
    longest_message = 0;
    succeed((scenario){.sites = 23, .interval = 0.2, .criterion = CUSTOM_RULE, .custom = true});
    expect((scenario){.sites = 20, .max_iterations = 1}, PARATIME_ERR_BUDGET);
    assert_int_equal(longest_message, everyone.time_size > 1 ? 40 : 0);
    pt_mpi_piece_bytes = usual;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_criterion_gives_the_same_bits_in_classic_and_fixed_windows),
        cmocka_unit_test(the_error_estimate_is_that_of_threads),
        cmocka_unit_test(a_reduced_coarse_propagator_gives_the_same_bits),
        cmocka_unit_test(an_automatic_window_is_the_same_on_parts_of_any_size),
        cmocka_unit_test(chunks_need_not_divide_among_the_ranks_and_may_be_fewer),
        cmocka_unit_test(pools_and_lanes_work_inside_each_rank),
        cmocka_unit_test(a_rank_uses_its_lanes_unless_it_shares_states),
        cmocka_unit_test(each_rank_keeps_a_block_of_the_states_of_a_classic_run),
        cmocka_unit_test(output_arrives_in_order_on_the_first_rank),
        cmocka_unit_test(samples_too_many_to_hold_are_streamed),
        cmocka_unit_test(a_rank_that_streams_learns_that_the_output_has_stopped),
        cmocka_unit_test(output_that_stops_ends_the_result_with_the_same_chunk),
        cmocka_unit_test(guesses_and_their_failures_cut_the_window_at_the_same_places),
        cmocka_unit_test(a_coarse_propagator_that_blows_up_is_survived),
        cmocka_unit_test(a_fine_failure_from_a_settled_start_is_the_same_error),
        cmocka_unit_test(a_spent_budget_leaves_the_same_last_iterate),
        cmocka_unit_test(an_empty_span_gives_u0),
        cmocka_unit_test(corrections_gain_as_much_on_parts_of_a_state),
        cmocka_unit_test(long_messages_go_in_pieces),
    };
    /* In space the plan counts a part's equations and one lane, and those methods are refused. */
    const struct CMUnitTest whole_states[] = {
        cmocka_unit_test(automatic_windows_are_those_of_as_many_threads),
        cmocka_unit_test(the_chosen_coarse_propagator_is_that_of_as_many_threads),
        cmocka_unit_test(corrections_give_the_same_bits),
        cmocka_unit_test(implicit_and_adaptive_propagators_give_the_same_bits),
        cmocka_unit_test(collocation_gives_the_same_bits),
    };
    ranks_start(argc, argv, MPI_THREAD_FUNNELED);
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (everyone.space_size == 1) {
        failures += cmocka_run_group_tests(whole_states, NULL, NULL);
    }
    return ranks_finish(failures);
}
