#include "driver/fine_error.h"

#include "propagator/subdivided.h"

/* Parts of the state's size. An error is only wanted to about one digit. So it may be measured once
 * the chunk's jump is below the first, and holds until the start has moved by the second. A batch
 * waits for the chunks that are not that far yet, unless the head is held up by a jump below the
 * third. On a forced heat equation that made one batch of three. */
static const double rough_jump = 0.1;
static const double far_move = 0.3;
static const double small_jump = 1e-3;

/* The relative error that plans suppose until one has been measured: that of Euler's method with
 * ten thousand steps in a unit of the solution's own time. */
static const double assumed_error = 1e-4;

/* A refined solve from a guess may take this many times the fine one's work. Twice is expected. */
static const double max_refined_work = 8;

paratime_status pt_refine(paratime_propagator *fine, paratime_propagator **refined,
                          double *richardson)
{
    const double step = pt_propagator_traits(fine).step;
    *richardson = 1;
    if (pt_propagator_can_change_step(fine)) {
        const int order = fine->tableau != NULL ? (int)paratime_tableau_order(fine->tableau) : 0;
        *richardson = order > 0 ? 1 / (1 - ldexp(1, -order)) : 1;
        return pt_propagator_with_step(fine, step / 2, refined);
    }
    if (fine->methods->with_scaled_steps != NULL) {
        return fine->methods->with_scaled_steps(fine, 0.5, refined);
    }
    PT_REQUIRE_IN("paratime_solve", step > 0,
                  "the fine_error criterion needs the fine propagator's step; declare it with "
                  "paratime_propagator_set_cost");
    return pt_subdivided_create(refined, fine, step / 2);
}

paratime_status pt_fine_error_open(pt_fine_error *self, pt_measurer *measurer)
{
    const pt_method_env *env = &measurer->method->env;
    const pt_window *window = env->window;
    if (!measurer->criterion->ops->needs_fine_error) {
        return PARATIME_OK;
    }
    PT_TRY(pt_refine(env->settings->fine, &self->refined, &self->richardson));
    if (window->capacity == 1) {
        return PARATIME_OK; /* there will be no jump */
    }
    self->measurer = measurer;
    PT_NEW_UNTOUCHED(self->ends, pt_size_product(window->slots, env->dim), "the window's states");
    PT_NEW(self->chunks, window->capacity, "the window's chunks");
    PT_NEW(self->positions, window->slots, "the window's chunks");
    PT_NEW(self->shared, pt_size_product(2, window->capacity), "the window's chunks");
    pt_stepping stepping = env->stepping;
    stepping.lanes = window->slots;
    return pt_steppers_open(&self->steppers, self->refined, env->executor->workers, stepping);
}

void pt_fine_error_close(pt_fine_error *self)
{
    pt_steppers_close(&self->steppers);
    paratime_propagator_destroy(self->refined);
    free(self->shared);
    free(self->positions);
    free(self->chunks);
    free(self->ends);
}

/* From a refined job that has ended, and the `end` of the fine one. */
static paratime_status error_from(const pt_fine_error *self, const pt_job *job, const double *end,
                                  double *error)
{
    *error = 0;
    if (pt_is_fatal(job->outcome)) {
        return pt_outcome_status(job->outcome, "estimating the fine propagator's error");
    }
    double distance = 0;
    if (pt_succeeded(job->outcome)) {
        PT_TRY(pt_measure_distance(self->measurer, job->end, end, &distance));
    }
    *error = isfinite(distance) ? self->richardson * distance : 0;
    return PARATIME_OK;
}

static pt_chunk_error *record_of(const pt_fine_error *self, size_t position)
{
    const pt_window *window = self->measurer->method->env.window;
    return &self->chunks[(window->retired + position) % window->capacity];
}

/* The last solved chunk has no jump yet. It goes by the one before it, which saves it a batch. */
static const pt_measure *measure_of(const pt_fine_error *self, size_t position, size_t solved)
{
    return &self->measurer->measures[pt_size_min(position, solved - 2)];
}

static double size_around(const pt_measure *measure)
{
    return fmax(measure[0].size, measure[1].size);
}

static bool passes(const pt_fine_error *self, size_t position, size_t solved)
{
    const pt_measure *measure = measure_of(self, position, solved);
    return measure->jump <= pt_criterion_chunk_tolerance(self->measurer->criterion, measure[1].size,
                                                         record_of(self, position)->error);
}

static bool is_rough(const pt_measure *measure)
{
    return !(measure->jump <= rough_jump * size_around(measure));
}

static void forget_outdated(pt_fine_error *self, size_t solved)
{
    for (size_t position = 0; position < solved; position++) {
        const pt_measure *measure = &self->measurer->measures[position];
        const double size = solved > 1 ? size_around(measure_of(self, position, solved)) : 0;
        pt_chunk_error *record = record_of(self, position);
        record->moved += measure->update;
        if (!measure->has_previous || record->moved > far_move * size) {
            *record = (pt_chunk_error){0};
        }
    }
}

/* Whether a batch is due: the first jump that fails has no error to compare with. */
static bool is_batch_due(const pt_fine_error *self, size_t solved)
{
    const pt_measure *measures = self->measurer->measures;
    size_t first = 0;
    while (first + 1 < solved && passes(self, first, solved)) {
        first++;
    }
    if (first + 1 >= solved || record_of(self, first)->known || is_rough(&measures[first])) {
        return false;
    }
    bool waits = false;
    for (size_t position = first; position + 1 < solved; position++) {
        waits |= measures[position].has_previous == measures[first].has_previous &&
                 is_rough(&measures[position]);
    }
    return !waits || measures[first].jump <= small_jump * size_around(&measures[first]);
}

/* Marks the chunks of the batch as known, lists the local ones, and returns their number. */
static size_t choose_batch(pt_fine_error *self, size_t solved)
{
    const pt_window *window = self->measurer->method->env.window;
    size_t count = 0;
    for (size_t position = 0; position < solved; position++) {
        pt_chunk_error *record = record_of(self, position);
        if (!record->known && !is_rough(measure_of(self, position, solved)) &&
            !passes(self, position, solved)) {
            *record = (pt_chunk_error){.known = true};
            if (pt_chunk_is_local(pt_window_chunk(window, position))) {
                self->positions[count++] = position;
            }
        }
    }
    return count;
}

/* Writes the errors of this process's `count` chunks, and the work that they took, by position. */
static paratime_status measure_local(pt_fine_error *self, const pt_iteration *iteration,
                                     size_t count, double *errors, double *works)
{
    const pt_method *method = self->measurer->method;
    const pt_method_env *env = &method->env;
    pt_executor_begin(env->executor, &self->steppers, count, 0);
    for (size_t job = 0; job < count; job++) {
        const size_t position = self->positions[job];
        const pt_chunk *chunk = pt_window_chunk(env->window, position);
        pt_executor_submit(env->executor, chunk->t0, chunk->t1, method->views[chunk->slot].start,
                           self->ends + chunk->slot * env->dim, NULL,
                           max_refined_work * iteration->chunks[position].fine_work);
    }
    pt_executor_finish(env->executor, false);
    for (size_t job = 0; job < count; job++) {
        const size_t position = self->positions[job];
        works[position] = env->executor->jobs[job].work;
        PT_TRY(error_from(self, &env->executor->jobs[job], pt_method_view(method, position)->end,
                          &errors[position]));
    }
    return PARATIME_OK;
}

static paratime_status run_batch(pt_fine_error *self, const pt_iteration *iteration, size_t solved,
                                 double *work)
{
    const pt_process_grid *processes = self->measurer->method->env.processes;
    double *errors = self->shared;
    double *works = self->shared + solved;
    const size_t bytes = 2 * solved * sizeof *self->shared;
    memset(self->shared, 0, bytes);
    const size_t count = choose_batch(self, solved);
    const paratime_status status =
        count > 0 ? measure_local(self, iteration, count, errors, works) : PARATIME_OK;
    pt_comm_merge(processes->time, self->shared, bytes);
    double sum = 0;
    size_t found = 0;
    for (size_t position = 0; position < solved; position++) {
        sum += errors[position];
        found += errors[position] > 0;
        record_of(self, position)->error += errors[position]; /* one of the two is 0 */
        *work += works[position];
    }
    self->latest = found > 0 ? sum / (double)found : self->latest;
    pt_comm_maximum(processes->space, work, 1);
    return pt_process_grid_agree(processes, status);
}

paratime_status pt_measure_fine_errors(pt_fine_error *self, const pt_iteration *iteration,
                                       size_t solved, double *work)
{
    if (self->measurer == NULL) {
        return PARATIME_OK;
    }
    forget_outdated(self, solved);
    if (is_batch_due(self, solved)) {
        PT_TRY(run_batch(self, iteration, solved, work));
    }
    for (size_t position = 0; position < solved; position++) {
        self->measurer->measures[position].fine_error = record_of(self, position)->error;
    }
    return PARATIME_OK;
}

double pt_likely_fine_error(const pt_fine_error *self, const pt_measure *measure, double size)
{
    if (self->measurer == NULL || measure->fine_error > 0) {
        return measure->fine_error;
    }
    return self->latest > 0 ? self->latest : assumed_error * size;
}

paratime_status pt_fine_error_of(pt_fine_error *self, double t0, double t1,
                                 const pt_chunk_view *view, double *error, double *work)
{
    *error = 0;
    if (self->measurer == NULL) {
        return PARATIME_OK;
    }
    pt_job job = {.t0 = t0, .t1 = t1, .start = view->start, .end = view->next_start};
    pt_stepper_advance(self->steppers.of_worker[0], &job);
    *work += job.work;
    return error_from(self, &job, view->end, error);
}
