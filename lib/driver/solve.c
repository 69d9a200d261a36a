/* The driver: moves the window across the span, for any method. Every process takes each step here,
 * and a step's status is the same on all of them. */
#include "base/float_env.h"
#include "driver/coarse_rehearsal.h"
#include "driver/driver.h"
#include "driver/statuses.h"

static const char *const caller = "paratime_solve";

/* ---- The steps of an iteration. ---- */

/* Gives the method the coarse propagator, the levels and the correction that the planner has
 * chosen. */
static paratime_status follow_coarse_plan(pt_driver *self)
{
    const pt_plan *plan = &self->planner.plan;
    if (self->settings.coarse != NULL || plan->window == 1 ||
        !pt_coarse_plans_differ(plan, &self->coarse_plan)) {
        return PARATIME_OK;
    }
    self->coarse_plan = *plan;
    for (size_t slot = 0; slot < self->window.slots; slot++) {
        self->method->views[slot].has_coarse_end = false;
    }
    self->method->env.coarse_changes++;
    pt_error_estimate_forget_secants(&self->estimate);
    const double step = plan->coarse_step * fabs(self->window.grid.width);
    const pt_method_plan chosen = {pt_coarse_tableau(&self->settings, plan->method),
                                   pt_longest_coarse_step(step), plan->levels, plan->secant};
    PT_TRY(pt_coarse_stepper(&self->coarse, plan->method, step, &self->method->env.coarse));
    return self->method->ops->follow_plan(self->method, &chosen);
}

static paratime_status rehearse_if_due(pt_driver *self)
{
    if (self->planner.phase != PT_PHASE_REHEARSAL) {
        return PARATIME_OK;
    }
    self->coarse_plan = (pt_plan){0};
    return pt_rehearse_coarse(&self->planner, &self->coarse, &self->test);
}

/* Can fail on one process alone. */
static paratime_status extend_window(pt_driver *self)
{
    pt_window *window = &self->window;
    if (pt_cancel_is_requested(self->cancel)) {
        return PT_FAIL(PARATIME_ERR_CANCELLED, "cancelled at t = %.15g", window->head_time);
    }
    if (self->planner.start_over) {
        pt_window_clear(window);
    }
    PT_TRY(follow_coarse_plan(self));
    const size_t first = window->count;
    pt_window_extend(window, pt_planner_fill(&self->planner, first), self->planner.plan.cells);
    if (self->method->ops->admit != NULL) {
        self->method->ops->admit(self->method, first);
    }
    PT_TRY(pt_output_admit(&self->output, first));
    return pt_result_reserve(self->result, window->count, window->owned[window->rank]);
}

static paratime_status run_method(pt_driver *self)
{
    pt_iteration *iteration = &self->iteration;
    iteration->guess_work = fmin(self->guess_work, pt_planner_guess_limit(&self->planner));
    iteration->arrival_ratio = pt_planner_arrival_ratio(&self->planner);
    const paratime_status status = self->method->ops->iterate(self->method, iteration);
    self->coarse_seconds += iteration->coarse_seconds;
    self->fine_seconds += iteration->fine_seconds;
    pt_comm_merge(self->processes.time, iteration->chunks,
                  iteration->count * sizeof *iteration->chunks);
    return pt_process_grid_agree(&self->processes, status);
}

static void count_work(pt_driver *self, size_t solved)
{
    const pt_window *window = &self->window;
    pt_batch_stats *stats = &self->stats;
    pt_sum_work(&self->iteration, window, solved, stats);
    self->fine_work += stats->fine_work;
    self->fine_length += fabs(pt_window_chunk(window, solved - 1)->t1 - window->head_time);
    /* The plan is made for the largest part of a state. */
    double work[] = {stats->fine_work, stats->coarse_work, stats->longest_work, stats->lost_work};
    pt_comm_maximum(self->processes.space, work, 4);
    stats->fine_work = work[0];
    stats->coarse_work = work[1];
    stats->longest_work = work[2];
    stats->lost_work = work[3];
}

/* Keeps with each solved chunk what is needed after the window has moved. */
static void update_chunks(pt_driver *self, size_t solved)
{
    const pt_measure *measures = self->test.iterate.measures;
    for (size_t position = 0; position < solved; position++) {
        pt_chunk *chunk = pt_window_chunk(&self->window, position);
        chunk->solves++;
        chunk->fine_work = self->iteration.chunks[position].fine_work;
        chunk->start_size = measures[position].size;
        chunk->start_jump = position > 0 ? measures[position - 1].jump : 0;
    }
    self->window.solved = solved;
}

/* Only the chunks before the first failure count. */
static paratime_status test_convergence(pt_driver *self)
{
    const size_t solved = pt_count_solved(&self->iteration);
    self->stats = (pt_batch_stats){.batches = 1};
    self->acceptance = (pt_acceptance){.value = NAN, .weight = NAN};
    if (solved > 0) {
        count_work(self, solved);
        PT_TRY(pt_test_convergence(&self->test, self->iterations + 1, &self->iteration, solved,
                                   &self->stats, &self->acceptance));
    }
    if (solved > 1 && pt_planner_adapts(&self->planner)) {
        pt_sum_jumps(&self->test, &self->stats);
    }
    update_chunks(self, solved);
    pt_error_estimate_observe(&self->estimate);
    self->iterations++;

    const size_t started = pt_count_started(&self->iteration);
    const double length = pt_window_chunk(&self->window, started - 1)->t1 - self->window.head_time;
    const pt_record record = {self->acceptance.value, self->acceptance.weight, started,
                              fabs(length)};
    pt_result_add_iteration(self->result, record, self->test.iterate.growth.max_secant);
    return PARATIME_OK;
}

static void add_chunks_to_result(pt_driver *self, size_t count)
{
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(&self->window, position);
        const pt_chunk_view *view = pt_method_view(self->method, position);
        pt_result_add_chunk(self->result, chunk->t0, chunk->t1, chunk->start_jump,
                            view != NULL ? view->start : NULL);
    }
}

static void move_window(pt_driver *self, size_t count)
{
    pt_window *window = &self->window;
    double most_work = 0;
    self->stats.retired = count;
    self->stats.retired_cells =
        (double)(pt_window_chunk(window, count - 1)->end_cell - window->head_cell);
    pt_plan_summary_add(&self->summary, &self->planner, self->stats.retired_cells);
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        self->stats.retired_solves += chunk->solves;
        most_work = chunk->fine_work > most_work ? chunk->fine_work : most_work;
    }
    /* Serial chunks are far longer than those that start from guesses. */
    if (self->planner.phase == PT_PHASE_ITERATING) {
        pt_driver_raise_guess_limit(self, most_work);
    }
    const double length = fabs(pt_window_chunk(window, count - 1)->t1 - window->head_time);
    add_chunks_to_result(self, count);
    pt_result_accept(self->result, pt_first_large_jump(&self->test, count),
                     self->planner.phase == PT_PHASE_SERIAL ? length : 0);
    pt_component_test_retire(&self->test.components, count);
    self->method->ops->retire(self->method, count);
    pt_window_retire(window, count);
}

/* Accepted chunks retire even if the solve fails after them. */
static paratime_status retire_chunks(pt_driver *self)
{
    const size_t solved = self->window.solved;
    size_t count = pt_count_retiring(&self->iteration, solved, self->acceptance.chunks);
    paratime_status status = pt_output_deliver(&self->output, &count);
    if (status == PARATIME_OK) {
        status = pt_fine_failure(&self->iteration, &self->window, solved);
    }
    if (count > 0) {
        status = pt_error_estimate_retire(&self->estimate, count, status);
        move_window(self, count);
    }
    return status;
}

/* Can fail on one process alone. */
static paratime_status call_monitor(const pt_driver *self)
{
    const pt_settings *settings = &self->settings;
    if (settings->monitor == NULL ||
        settings->monitor(self->iterations, self->window.head_time, self->acceptance.value,
                          settings->monitor_user) == 0 ||
        pt_window_is_done(&self->window)) {
        return PARATIME_OK;
    }
    return PT_FAIL(PARATIME_ERR_CANCELLED,
                   "the monitor cancelled the solve after iteration %zu, at t = %.15g",
                   self->iterations, self->window.head_time);
}

static paratime_status check_budget(const pt_driver *self)
{
    if (self->iterations < self->settings.max_iterations || pt_window_is_done(&self->window)) {
        return PARATIME_OK;
    }
    return PT_FAIL(PARATIME_ERR_BUDGET,
                   "the limit of %zu iterations came with the solution accepted up to t = %.15g of "
                   "%.15g; the criterion's value was %g",
                   self->settings.max_iterations, self->window.head_time, self->window.grid.t1,
                   self->acceptance.value);
}

static paratime_status iterate(pt_driver *self)
{
    while (!pt_window_is_done(&self->window)) {
        PT_TRY(rehearse_if_due(self));
        PT_TRY(pt_process_grid_agree(&self->processes, extend_window(self)));
        PT_TRY(run_method(self));
        PT_TRY(test_convergence(self));
        PT_TRY(retire_chunks(self));
        PT_TRY(pt_process_grid_agree(&self->processes, call_monitor(self)));
        PT_TRY(check_budget(self));
        pt_planner_observe(&self->planner, &self->stats);
    }
    return PARATIME_OK;
}

/* ---- The end of a solve. ---- */

static void sum_over_ranks(pt_comm *time, pt_counts *counts)
{
    double sums[PT_COUNTERS];
    for (size_t kind = 0; kind < PT_COUNTERS; kind++) {
        sums[kind] = (double)counts->of[kind];
    }
    pt_comm_sum(time, sums, PT_COUNTERS);
    for (size_t kind = 0; kind < PT_COUNTERS; kind++) {
        counts->of[kind] = (size_t)sums[kind];
    }
}

static double cost_ratio(const pt_driver *self)
{
    const pt_plan_input *input = &self->planner.space.input;
    const pt_coarse_work coarse = self->method->ops->coarse_work(self->method);
    double sums[] = {coarse.work, coarse.length};
    pt_comm_sum(self->processes.time, sums, 2);
    if (!input->fine.counts_work || !input->coarse.counts_work) {
        return NAN;
    }
    /* With one chunk at a time the coarse propagator never runs, and costs nothing. */
    return sums[0] > 0 ? self->fine_work / self->fine_length / (sums[0] / sums[1]) : INFINITY;
}

/* Sets the result's counts for each level. `work` has the driver's own. */
static void add_multilevel_work(const pt_driver *self, pt_solve_work *work)
{
    pt_counts *counts = self->result->level_counts;
    const pt_multilevel_work levels = self->method->ops->multilevel_work(self->method, counts);
    self->result->levels = levels.levels > 0 ? levels.levels : self->result->levels;
    const pt_counts drivers = work->coarse_counts;
    sum_over_ranks(self->processes.time, &counts[0]);
    pt_counts_add(&work->fine_counts, &counts[0]);
    for (size_t level = 1; level < self->result->levels; level++) {
        sum_over_ranks(self->processes.time, &counts[level]);
        pt_counts_add(&work->coarse_counts, &counts[level]);
    }
    pt_counts_add(&counts[1], &drivers);
    double solves = (double)levels.more_fine_solves;
    pt_comm_sum(self->processes.time, &solves, 1);
    work->more_fine_solves = (size_t)solves;
    const double rate =
        levels.serial_rate > 0 ? levels.serial_rate : self->fine_work / self->fine_length;
    work->path_length = levels.critical_path / rate;
}

static pt_solve_work total_work(const pt_driver *self)
{
    pt_solve_work work = {.coarse_counts = pt_coarse_counts(&self->coarse), .cost_ratio = NAN};
    pt_error_estimate_add_counts(&self->estimate, &work.fine_counts, &work.coarse_counts);
    pt_steppers_add_counts(&self->fine, &work.fine_counts);
    pt_steppers_add_counts(&self->test.fine_error.steppers, &work.fine_counts);
    pt_steppers_add_counts(&self->output.sampling.side, &work.fine_counts);
    pt_steppers_add_counts(&self->output.sampling.again, &work.fine_counts);
    sum_over_ranks(self->processes.time, &work.fine_counts);
    sum_over_ranks(self->processes.time, &work.coarse_counts);

    double seconds[] = {self->fine_seconds, self->coarse_seconds};
    pt_process_grid_maximum(&self->processes, seconds, 2);
    work.fine_seconds = seconds[0];
    work.coarse_seconds = seconds[1];

    if (self->method->ops->multilevel_work != NULL) {
        add_multilevel_work(self, &work);
    }
    if (self->method->ops->coarse_work != NULL) {
        work.cost_ratio = cost_ratio(self);
    }
    return work;
}

/* The result ends at the head. After a spent budget its chunks go on through the last iterate. */
static void end_result(pt_driver *self, paratime_status status)
{
    const pt_window *window = &self->window;
    double *head = self->method->head;
    pt_comm_broadcast(self->processes.time, window->head_owner, head,
                      self->settings.fine->dim * sizeof *head);
    const double *last_end = head;
    if (status == PARATIME_ERR_BUDGET && window->solved > 0) {
        add_chunks_to_result(self, window->solved);
        const pt_chunk_view *last = pt_method_view(self->method, window->solved - 1);
        last_end = last != NULL ? last->end : NULL;
    }
    const pt_solve_work work = total_work(self);
    if (self->settings.estimates_error) {
        pt_result_set_error(self->result, self->estimate.size, self->estimate.level_time);
    }
    const pt_choices choices =
        pt_plan_summary_choices(&self->summary, &self->planner, &self->settings);
    pt_result_end(self->result, window->head_time, head, last_end, &work, &choices);
}

static paratime_status run(pt_driver *self)
{
    const pt_grid *grid = &self->window.grid;
    paratime_status status = pt_output_emit(&self->output, grid->t0, self->method->head);
    if (status == PARATIME_OK) {
        status = iterate(self);
    }
    end_result(self, status);
    if (status == PARATIME_OK) {
        /* This reports an exchange that has failed since the last agreement. */
        status = pt_process_grid_agree(&self->processes, PARATIME_OK);
    }
    if (status == PARATIME_OK) {
        status = pt_output_emit(&self->output, grid->t1, self->method->head);
    }
    pt_result_set_status(self->result, status);
    return status == PARATIME_OK ? status
                                 : PT_FAIL(status, "%s: %s", caller, paratime_error_message());
}

paratime_status paratime_solve(paratime_solver *solver, double t0, double t1, const double *u0,
                               paratime_result **out)
{
    PT_HOLD_TRAPS();
    if (out != NULL) {
        *out = NULL;
    }
    PT_REQUIRE_POINTER(solver);
    /* Other ranks wait for this one, so it cannot simply return. */
    paratime_status status =
        out != NULL ? PARATIME_OK : PT_FAIL(PARATIME_ERR_ARGUMENT, "%s: out is NULL", caller);
    pt_driver self = {.settings = pt_solver_enter(solver),
                      .cancel = pt_cancel_begin(&solver->cancel)};
    status = pt_driver_open(&self, caller, t0, t1, u0, status);
    if (status == PARATIME_OK && out != NULL) {
        status = run(&self);
        *out = self.result;
        self.result = NULL;
    }
    pt_driver_close(&self);
    pt_cancel_end(self.cancel);
    pt_solver_leave(solver, &self.settings);
    return status;
}
