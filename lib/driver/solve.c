/* The driver: moves the window across the span, for any method. Every process takes each step here,
 * and a step's status is the same on all of them. */
#include "driver/convergence.h"
#include "driver/error_estimate.h"
#include "driver/output.h"
#include "driver/result.h"
#include "driver/setup.h"
#include "driver/statuses.h"

static const char *const caller = "paratime_solve";

/* Step-size control can take millions of steps from a guess that is wild but finite. So a guess
 * fails once it has cost far more than any accepted chunk, and waits until its start has settled or
 * the solution has become as costly. */
static const double min_guess_evaluations = 2e4;
static const double guess_over_accepted_work = 32;

/* Lets steppers agree on an outcome with the ranks that share their state. */
typedef struct space_consensus {
    pt_consensus base;
    pt_comm *space;
} space_consensus;

/* One solve in progress. Other files get only the parts that they need. */
typedef struct driver {
    pt_executor executor;
    pt_settings settings;
    pt_cancel cancel;
    pt_process_grid processes;
    space_consensus consensus;
    pt_planner planner;
    pt_window window;
    pt_steppers fine;
    pt_method *method;
    pt_convergence_check test;
    pt_error_estimate estimate;
    pt_output output;
    paratime_result *result;

    /* The latest iteration. */
    pt_iteration iteration;
    pt_acceptance acceptance;
    pt_batch_stats stats;

    /* Sums over the whole run. */
    size_t iterations;
    double fine_work, fine_length; /* of the solved chunks, and the time that they covered */
    double fine_seconds, coarse_seconds;
} driver;

/* ---- Opening and closing. ---- */

static pt_outcome agree_in_space(const pt_consensus *consensus, pt_outcome mine)
{
    return pt_comm_worst(((const space_consensus *)consensus)->space, mine);
}

/* Raises the work limit on guesses to suit an accepted chunk that took `accepted_work`. */
static void raise_guess_limit(driver *self, double accepted_work)
{
    const double least = min_guess_evaluations * (double)self->planner.input.dim;
    self->iteration.guess_work =
        fmax(self->iteration.guess_work, fmax(least, guess_over_accepted_work * accepted_work));
}

static paratime_status open_method(driver *self, const double *u0)
{
    const pt_settings *settings = &self->settings;
    self->consensus = (space_consensus){{agree_in_space}, self->processes.space};
    const pt_stepping stepping = {.cancel = self->cancel,
                                  .consensus = pt_process_grid_splits_states(&self->processes)
                                                   ? &self->consensus.base
                                                   : NULL};
    pt_stepping fine_stepping = stepping;
    fine_stepping.lanes = self->window.slots;
    if (self->planner.input.one_crossing) {
        fine_stepping.whole_t0 = self->window.grid.t0;
        fine_stepping.whole_t1 = self->window.grid.t1;
    }
    PT_TRY(pt_executor_open(&self->executor, settings->pool, self->window.slots));
    PT_TRY(pt_steppers_open(&self->fine, settings->fine, self->executor.workers, fine_stepping));

    self->method = pt_allocate(1, settings->method->size, "a method");
    if (self->method == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    self->method->ops = settings->method;
    self->method->env = (pt_method_env){.settings = settings,
                                        .window = &self->window,
                                        .processes = &self->processes,
                                        .executor = &self->executor,
                                        .fine = &self->fine,
                                        .stepping = stepping,
                                        .dim = settings->fine->dim};
    return self->method->ops->open(self->method, u0);
}

static paratime_status open_parts(driver *self, const double *u0)
{
    const pt_planner *planner = &self->planner;
    const bool classic = pt_planner_is_classic(planner);
    pt_comm *time = self->processes.time;
    PT_TRY(pt_window_open(&self->window, planner->grid, planner->capacity, classic,
                          pt_comm_rank(time), pt_comm_size(time)));
    PT_NEW(self->iteration.chunks, planner->capacity, "the window's chunks");
    PT_TRY(pt_result_create(&self->result, self->settings.fine->dim, planner->grid.t0,
                            planner->capacity, classic, self->settings.keep_states));
    PT_TRY(open_method(self, u0));
    PT_TRY(pt_convergence_check_open(&self->test, self->method));
    PT_TRY(pt_error_estimate_open(&self->estimate, self->method, &self->test.measurer.norm));
    PT_TRY(pt_output_open(&self->output, self->method, planner->input.dim));
    self->iteration.probes = self->output.sampling.probes;
    return PARATIME_OK;
}

/* `status` is this process's finding on the other arguments. */
static paratime_status open_driver(driver *self, double t0, double t1, const double *u0,
                                   paratime_status status)
{
    const pt_settings *settings = &self->settings;
    pt_plan_input input;
    PT_TRY(pt_process_grid_open(&self->processes, caller, settings->time, settings->space));
    PT_TRY(pt_check_solve(caller, settings, &self->processes, t0, t1, u0, status, &input));
    self->planner = pt_planner_make(&input);
    /* Automatic chunks start short, so the limit can hold at once. What the user's chunks or
     * guesses may cost is known only after an iteration. */
    if (settings->chunks == PARATIME_AUTO && settings->guess == NULL) {
        raise_guess_limit(self, 0);
    }
    return pt_process_grid_agree(&self->processes, open_parts(self, u0));
}

static void close_driver(driver *self)
{
    pt_output_close(&self->output);
    pt_error_estimate_close(&self->estimate);
    pt_convergence_check_close(&self->test);
    if (self->method != NULL) {
        self->method->ops->close(self->method);
    }
    free(self->method);
    pt_steppers_close(&self->fine);
    pt_executor_close(&self->executor);
    paratime_result_destroy(self->result);
    free(self->iteration.chunks);
    pt_window_close(&self->window);
    pt_process_grid_close(&self->processes);
}

/* ---- The steps of an iteration. ---- */

/* Can fail on one process alone. */
static paratime_status extend_window(driver *self)
{
    pt_window *window = &self->window;
    if (pt_cancel_is_requested(self->cancel)) {
        return PT_FAIL(PARATIME_ERR_CANCELLED, "cancelled at t = %.15g", window->head_time);
    }
    if (self->planner.start_over) {
        pt_window_clear(window);
    }
    const size_t first = window->count;
    const size_t cells_left = window->grid.cells - window->head_cell;
    pt_window_extend(window, pt_planner_fill(&self->planner, first, cells_left),
                     self->planner.cells);
    self->method->ops->admit(self->method, first);
    PT_TRY(pt_output_admit(&self->output, first));
    return pt_result_reserve(self->result, window->count, window->owned[window->rank]);
}

static paratime_status run_method(driver *self)
{
    pt_iteration *iteration = &self->iteration;
    iteration->arrival_ratio = self->planner.coarse_pass_ratio;
    const paratime_status status = self->method->ops->iterate(self->method, iteration);
    self->coarse_seconds += iteration->coarse_seconds;
    self->fine_seconds += iteration->fine_seconds;
    pt_comm_merge(self->processes.time, iteration->chunks,
                  iteration->count * sizeof *iteration->chunks);
    return pt_process_grid_agree(&self->processes, status);
}

static void count_work(driver *self, size_t solved)
{
    const pt_window *window = &self->window;
    pt_batch_stats *stats = &self->stats;
    pt_sum_work(&self->iteration, window, solved, stats);
    self->fine_work += stats->fine_work;
    self->fine_length += fabs(pt_window_chunk(window, solved - 1)->t1 - window->head_time);
    /* The plan is made for the largest part of a state. */
    double work[] = {stats->fine_work, stats->coarse_work};
    pt_comm_maximum(self->processes.space, work, 2);
    stats->fine_work = work[0];
    stats->coarse_work = work[1];
}

/* Keeps with each solved chunk what is needed after the window has moved. */
static void update_chunks(driver *self, size_t solved)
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
static paratime_status test_convergence(driver *self)
{
    const size_t solved = pt_count_solved(&self->iteration);
    self->stats = (pt_batch_stats){.batches = 1};
    self->acceptance = (pt_acceptance){.value = NAN, .weight = NAN};
    if (solved > 0) {
        count_work(self, solved);
        PT_TRY(pt_test_convergence(&self->test, self->iterations + 1, &self->iteration, solved,
                                   &self->stats, &self->acceptance));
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

static void add_chunks_to_result(driver *self, size_t count)
{
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(&self->window, position);
        const pt_chunk_view *view = pt_method_view(self->method, position);
        pt_result_add_chunk(self->result, chunk->t0, chunk->t1, chunk->start_jump,
                            view != NULL ? view->start : NULL);
    }
}

static void move_window(driver *self, size_t count)
{
    pt_window *window = &self->window;
    double most_work = 0;
    self->stats.retired = count;
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        self->stats.retired_solves += chunk->solves;
        most_work = chunk->fine_work > most_work ? chunk->fine_work : most_work;
    }
    /* Serial chunks are far longer than those that start from guesses. */
    if (!self->planner.serial) {
        raise_guess_limit(self, most_work);
    }
    const double length = fabs(pt_window_chunk(window, count - 1)->t1 - window->head_time);
    add_chunks_to_result(self, count);
    pt_result_accept(self->result, pt_first_large_jump(&self->test, count),
                     self->planner.serial ? length : 0);
    pt_component_test_retire(&self->test.components, count);
    self->method->ops->retire(self->method, count);
    pt_window_retire(window, count);
}

/* Accepted chunks retire even if the solve fails after them. */
static paratime_status retire_chunks(driver *self)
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
static paratime_status call_monitor(const driver *self)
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

static paratime_status check_budget(const driver *self)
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

static paratime_status iterate(driver *self)
{
    while (!pt_window_is_done(&self->window)) {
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

static pt_solve_work total_work(const driver *self)
{
    const pt_coarse_work coarse = self->method->ops->coarse_work(self->method);
    pt_solve_work work = {.fine_counts = self->estimate.flow.counts,
                          .coarse_counts = coarse.counts,
                          .cost_ratio = NAN};
    pt_steppers_add_counts(&self->fine, &work.fine_counts);
    pt_steppers_add_counts(&self->output.sampling.side, &work.fine_counts);
    pt_steppers_add_counts(&self->output.sampling.again, &work.fine_counts);
    sum_over_ranks(self->processes.time, &work.fine_counts);
    sum_over_ranks(self->processes.time, &work.coarse_counts);

    double seconds[] = {self->fine_seconds, self->coarse_seconds};
    pt_process_grid_maximum(&self->processes, seconds, 2);
    work.fine_seconds = seconds[0];
    work.coarse_seconds = seconds[1];

    double sums[] = {coarse.work, coarse.length};
    pt_comm_sum(self->processes.time, sums, 2);
    if (self->planner.input.fine.counts_work && self->planner.input.coarse.counts_work) {
        /* With one chunk at a time the coarse propagator never runs, and costs nothing. */
        work.cost_ratio =
            sums[0] > 0 ? self->fine_work / self->fine_length / (sums[0] / sums[1]) : INFINITY;
    }
    return work;
}

/* The result ends at the head. After a spent budget its chunks go on through the last iterate. */
static void end_result(driver *self, paratime_status status)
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
    pt_result_end(self->result, window->head_time, head, last_end, &work);
}

static paratime_status run(driver *self)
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
    if (out != NULL) {
        *out = NULL;
    }
    PT_REQUIRE_POINTER(solver);
    /* Other ranks wait for this one, so it cannot simply return. */
    paratime_status status =
        out != NULL ? PARATIME_OK : PT_FAIL(PARATIME_ERR_ARGUMENT, "%s: out is NULL", caller);
    driver self = {.settings = pt_solver_enter(solver), .cancel = pt_cancel_begin(&solver->cancel)};
    status = open_driver(&self, t0, t1, u0, status);
    if (status == PARATIME_OK && out != NULL) {
        status = run(&self);
        *out = self.result;
        self.result = NULL;
    }
    close_driver(&self);
    pt_cancel_end(self.cancel);
    pt_solver_leave(solver, &self.settings);
    return status;
}
