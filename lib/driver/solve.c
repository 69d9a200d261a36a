/* The Parareal iteration. Classic Parareal is the window that holds every chunk. */
#include "base/memory.h"
#include "base/vector.h"
#include "driver/run.h"

static paratime_status extend_locally(pt_run *run)
{
    pt_window *window = &run->window;
    if (pt_cancel_is_requested(run->cancel)) {
        return PT_FAIL(PARATIME_ERR_CANCELLED, "cancelled at t = %.15g", window->head_time);
    }
    if (run->planner.start_over) {
        pt_window_clear(window);
    }
    const size_t before = window->count;
    const size_t count =
        pt_planner_fill(&run->planner, before, window->grid.cells - window->head_cell);
    pt_window_extend(window, count, run->planner.cells);
    PT_TRY(pt_output_reserve(&run->output, window, before));
    return pt_result_reserve(run->result, window->count, window->held[window->rank]);
}

/* Adds the first `count` chunks of the window to the result. `jump` is the one at the start of the
 * first, and `measures` belongs to it. */
static void add_chunks(pt_run *run, size_t count, double jump, const pt_measure *measures)
{
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(&run->window, position);
        pt_result_add_chunk(run->result, chunk->t0, chunk->t1, jump,
                            chunk->states != NULL ? chunk->states->start : NULL);
        jump = measures[position].jump;
    }
}

static void accept(pt_run *run, size_t count)
{
    paratime_result *result = run->result;
    const paratime_criterion *criterion = pt_settings_criterion(&run->settings);
    for (size_t n = 1; n < count && isnan(result->trusted_time); n++) {
        if (run->measures[n - 1].jump > pt_criterion_tolerance(criterion, run->measures[n].size)) {
            result->trusted_time = run->measures[n].t0;
        }
    }
    run->tally.retired = count;
    double most_work = 0;
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(&run->window, position);
        run->tally.retired_solves += chunk->solves;
        most_work = chunk->fine_work > most_work ? chunk->fine_work : most_work;
    }
    /* Serial chunks are far longer than those that start from guesses. */
    if (run->planner.serial) {
        result->fallback_length += fabs(run->measures[0].t1 - run->measures[0].t0);
    } else {
        pt_run_allow_guesses(run, most_work);
    }
    /* The first started from the fine end of the last to retire, so there is no jump between. */
    add_chunks(run, count, 0, run->measures);
    result->accepted_chunks += count;
    pt_window_retire(&run->window, count);
}

/* The first chunk started from a settled state, so it retires whatever the criterion says. */
static paratime_status retire(pt_run *run)
{
    size_t count = pt_size_min(pt_size_max(run->verdict.accepted, 1), run->window.solved);
    pt_crew_sample(&run->crew, &run->window, count);
    const pt_hand *hand = &run->crew.hands[0];
    const paratime_status status =
        pt_output_deliver(&run->output, &run->window, &count, hand->stepper, hand->side);
    if (count > 0) {
        accept(run, count);
    }
    return status;
}

/* A guess may fail. What ends the solve is a failure from a settled start, or a fatal one. */
static paratime_status fine_status(const pt_run *run)
{
    size_t culprit = run->iterate.chunks == 0 ? 0 : SIZE_MAX;
    pt_fault worst = PT_FAULT_NONE;
    for (size_t position = run->iterate.chunks; position < run->reach; position++) {
        const pt_outcome outcome = run->fates[position].fine;
        if (pt_is_fatal(outcome) && outcome.fault > worst) {
            worst = outcome.fault;
            culprit = position;
        }
    }
    if (culprit == SIZE_MAX) {
        return PARATIME_OK;
    }
    const size_t retired = run->iterate.chunks - run->window.solved;
    return pt_chunk_status(&run->window, culprit - retired, "fine solve", run->fates[culprit].fine);
}

static paratime_status call_monitor(const pt_run *run)
{
    const pt_settings *settings = &run->settings;
    const size_t iteration = run->result->iterations;
    if (settings->monitor == NULL ||
        settings->monitor(iteration, run->window.head_time, run->verdict.value,
                          settings->monitor_user) == 0 ||
        pt_window_is_done(&run->window)) {
        return PARATIME_OK;
    }
    return PT_FAIL(PARATIME_ERR_CANCELLED,
                   "the monitor cancelled the solve after iteration %zu, at t = %.15g", iteration,
                   run->window.head_time);
}

static paratime_status check_budget(const pt_run *run)
{
    if (run->result->iterations < run->settings.max_iterations || pt_window_is_done(&run->window)) {
        return PARATIME_OK;
    }
    return PT_FAIL(PARATIME_ERR_BUDGET,
                   "the limit of %zu iterations came with the solution accepted up to t = %.15g of "
                   "%.15g; the criterion's value was %g",
                   run->settings.max_iterations, run->window.head_time, run->window.grid.t1,
                   run->verdict.value);
}

static paratime_status iterate(pt_run *run)
{
    while (!pt_window_is_done(&run->window)) {
        PT_TRY(pt_team_agree(&run->team, extend_locally(run)));
        PT_TRY(pt_run_sweep_and_solve(run));
        PT_TRY(pt_run_judge(run));
        PT_TRY(retire(run));
        PT_TRY(fine_status(run));
        PT_TRY(pt_team_agree(&run->team, call_monitor(run)));
        PT_TRY(check_budget(run));
        pt_planner_observe(&run->planner, &run->tally);
    }
    return PARATIME_OK;
}

/* Ends the result at the head, or after a spent budget with the last iterate beyond it. */
static void end_solution(pt_run *run, paratime_status status)
{
    paratime_result *result = run->result;
    const pt_window *window = &run->window;
    pt_group_broadcast(run->team.time, window->head_owner, window->head,
                       window->dim * sizeof *window->head);
    pt_copy(window->dim, window->head, result->final_state);
    result->final_time = window->head_time;
    if (status != PARATIME_ERR_BUDGET || window->solved == 0) {
        pt_result_end(result, window->head);
        return;
    }
    const pt_measure *beyond = run->measures + run->tally.retired;
    add_chunks(run, window->solved, beyond[-1].jump, beyond);
    const pt_states *last = pt_window_chunk(window, window->solved - 1)->states;
    pt_result_end(result, last != NULL ? last->fine : NULL);
}

static void sum_up_work(pt_run *run)
{
    paratime_result *result = run->result;
    pt_group *time = run->team.time;
    result->fine_counts = pt_crew_counts(&run->crew);
    result->coarse_counts = run->coarse->counts;
    double totals[2 * PT_COUNTERS + 2] = {run->coarse_work, run->coarse_length};
    double *counts = totals + 2;
    for (size_t kind = 0; kind < PT_COUNTERS; kind++) {
        counts[kind] = (double)result->fine_counts.of[kind];
        counts[PT_COUNTERS + kind] = (double)result->coarse_counts.of[kind];
    }
    pt_group_sum(time, totals, sizeof totals / sizeof *totals);
    for (size_t kind = 0; kind < PT_COUNTERS; kind++) {
        result->fine_counts.of[kind] = (size_t)counts[kind];
        result->coarse_counts.of[kind] = (size_t)counts[PT_COUNTERS + kind];
    }
    double seconds[] = {result->fine_seconds, result->coarse_seconds};
    pt_team_maximum(&run->team, seconds, 2);
    result->fine_seconds = seconds[0];
    result->coarse_seconds = seconds[1];

    const pt_situation *given = &run->planner.given;
    if (given->fine.counts_work && given->coarse.counts_work) {
        /* With one chunk at a time the coarse propagator never runs, and costs nothing. */
        result->cost_ratio =
            totals[0] > 0 ? run->fine_work / run->fine_length / (totals[0] / totals[1]) : INFINITY;
    }
}

static paratime_stop stop_reason(const paratime_result *result, paratime_status status)
{
    switch (status) {
    case PARATIME_OK:
        return result->max_jump == 0 ? PARATIME_STOP_EXACT : PARATIME_STOP_CRITERION;
    case PARATIME_ERR_BUDGET:
        return PARATIME_STOP_BUDGET;
    case PARATIME_ERR_CANCELLED:
        return PARATIME_STOP_CANCELLED;
    default:
        return PARATIME_STOP_FAILED;
    }
}

static paratime_status complete(pt_run *run)
{
    const pt_window *window = &run->window;
    paratime_status status = pt_output_emit(&run->output, window->grid.t0, window->head);
    if (status == PARATIME_OK) {
        status = iterate(run);
    }
    end_solution(run, status);
    sum_up_work(run);
    if (status == PARATIME_OK) {
        /* The agreement reports an exchange that failed since the last one. */
        status = pt_team_agree(&run->team, PARATIME_OK);
    }
    if (status == PARATIME_OK) {
        status = pt_output_emit(&run->output, window->grid.t1, window->head);
    }
    run->result->stop = stop_reason(run->result, status);
    return status == PARATIME_OK ? status
                                 : PT_FAIL(status, "paratime_solve: %s", paratime_error_message());
}

paratime_status paratime_solve(paratime_solver *solver, double t0, double t1, const double *u0,
                               paratime_result **out)
{
    if (out != NULL) {
        *out = NULL;
    }
    PT_REQUIRE_POINTER(solver);
    /* Other ranks wait for this one, so it cannot simply return. */
    const paratime_status refusal =
        out != NULL ? PARATIME_OK : PT_FAIL(PARATIME_ERR_ARGUMENT, "paratime_solve: out is NULL");
    pt_run run = {.settings = pt_solver_enter(solver), .cancel = pt_cancel_begin(&solver->cancel)};
    paratime_status status = pt_run_open(&run, t0, t1, u0, refusal);
    if (status == PARATIME_OK && out != NULL) {
        status = complete(&run);
        *out = run.result;
        run.result = NULL;
    }
    pt_run_close(&run);
    pt_cancel_end(run.cancel);
    pt_solver_leave(solver, &run.settings);
    return status;
}
