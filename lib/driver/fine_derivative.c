#include "driver/fine_derivative.h"

/* A difference moves the start by this part of its change across the chunk, which is small enough
 * for the map to be linear, */
static const double move_per_change = 0x1p-26;
/* or by this part of its size if that is more, which leaves six digits above rounding. */
static const double move_per_size = 0x1p-32;

/* Keeps the factor on a subnormal error finite. */
static const double max_magnification = 0x1p900;

/* A difference between G and F moves the start by this part of the change. That leaves only two
 * digits, which is enough where no chunk follows. */
static const double long_move = 0.01;

/* G stands in for F while it is off by less than this part of the state's change across the chunk.
 * One step of backward Euler is that far off on a mode that decays by 40% in it. */
static const double max_coarse_error = 0.25;

/* The surrogate does so if it is off by less than this part of G's error, which leaves it better
 * than G with its secants, */
static const double surrogate_over_coarse_error = 0.25;
/* or by this part of the change. At ten times as much, one of 64 runs of hundreds of orbits had an
 * estimate 100 times too high. */
static const double ample_surrogate_error = 1e-5;

/* A propagator is checked once it has grown the error by the most that the estimate should be too
 * high, and after each check that it passes, by that factor more. Chaos then costs some five fine
 * solves in all. */
static const double checked_growth = 10;
/* It fails if F leaves less than this part of what it does, which is the least that the estimate
 * should be. */
static const double least_confirmed = 1.0 / 3;

/* pt_norm_largest over the whole state. */
static double largest_of(const pt_fine_derivative *self, const double *a, const double *b)
{
    const pt_method_env *env = &self->method->env;
    double largest = pt_norm_largest(self->norm, env->dim, a, b);
    pt_comm_maximum(env->processes->space, &largest, 1);
    return largest;
}

double pt_largest_error(const pt_fine_derivative *self)
{
    return largest_of(self, self->error, NULL);
}

/* The multiple of the error by which a difference moves the start. An error that is not small is
 * carried by the map itself, and so saturates as the true one does. */
static double magnification(const pt_fine_derivative *self, const pt_chunk_view *view,
                            double largest)
{
    const pt_method_env *env = &self->method->env;
    /* The mean of the components' moves, each weighted by its share in the error. */
    double sums[2] = {0, 0};
    for (size_t i = 0; i < env->dim; i++) {
        const double share = fabs(self->error[i]) / pt_norm_scale(self->norm, i) / largest;
        const double move = move_per_change * fabs(view->end[i] - view->start[i]) +
                            move_per_size * fabs(view->start[i]);
        sums[0] += share * share * move / pt_norm_scale(self->norm, i);
        sums[1] += share * share;
    }
    pt_comm_sum(env->processes->space, sums, 2);
    const double factor = sums[0] / sums[1] / largest;
    return factor > 1 || (self->is_small && factor > 0) ? fmin(factor, max_magnification) : 1;
}

/* The largest component of a - b, over the state's change. */
static double relative_distance(const pt_fine_derivative *self, const double *a, const double *b)
{
    const double largest = largest_of(self, a, b);
    return largest > 0 ? largest / self->change : 0;
}

static pt_outcome refusal(const pt_chunk *chunk)
{
    return pt_fault_at(PT_FAULT_REFUSED, chunk->t0);
}

/* Whether an outcome leaves the product to another propagator. */
static bool is_refusal(pt_outcome outcome)
{
    return !pt_succeeded(outcome) && !pt_is_fatal(outcome);
}

/* From the chunk's start, into the second scratch state. */
static pt_job solve_chunk(const pt_fine_derivative *self, pt_stepper *stepper,
                          const pt_chunk *chunk)
{
    pt_job job = {.t0 = chunk->t0,
                  .t1 = chunk->t1,
                  .start = self->method->views[chunk->slot].start,
                  .end = self->scratch + self->method->env.dim};
    pt_stepper_advance(stepper, &job);
    return job;
}

/* The first scratch state = (end - P(start - factor error)) / factor, where P is the stepper's map
 * and `end` is P(start). */
static pt_outcome difference(const pt_fine_derivative *self, pt_stepper *stepper,
                             const pt_chunk *chunk, const double *end, double factor)
{
    const pt_method_env *env = &self->method->env;
    double *product = self->scratch;
    pt_copy(env->dim, self->method->views[chunk->slot].start, product);
    pt_add_multiple(env->dim, -factor, self->error, product);
    pt_job job = {.t0 = chunk->t0, .t1 = chunk->t1, .start = product, .end = product};
    job.outcome = pt_process_grid_worst(
        env->processes,
        pt_all_finite(env->dim, product) ? PT_SUCCESS : pt_fault_at(PT_FAULT_NONFINITE, job.t0));
    if (pt_succeeded(job.outcome)) {
        pt_stepper_advance(stepper, &job);
    }
    for (size_t i = 0; i < env->dim; i++) {
        product[i] = (end[i] - product[i]) / factor;
    }
    return job.outcome;
}

static pt_outcome try_surrogate(pt_fine_derivative *self, const pt_chunk *chunk, double steps,
                                double factor)
{
    const pt_chunk_view *view = &self->method->views[chunk->slot];
    const pt_outcome prepared = pt_surrogate_prepare(&self->surrogate, chunk, steps);
    if (!pt_succeeded(prepared)) {
        return prepared;
    }
    const pt_job job = solve_chunk(self, self->surrogate.stepper, chunk);
    if (!pt_succeeded(job.outcome)) {
        return job.outcome;
    }
    if (view->has_coarse_end) {
        self->history->coarse_error = relative_distance(self, view->end, view->coarse_end);
    }
    const double allowed =
        fmax(surrogate_over_coarse_error * fmin(self->history->coarse_error, max_coarse_error),
             ample_surrogate_error);
    return relative_distance(self, view->end, job.end) <= allowed
               ? difference(self, self->surrogate.stepper, chunk, job.end, factor)
               : refusal(chunk);
}

/* Each miss doubles the pause, so a surrogate that never fits costs next to nothing. */
static pt_outcome surrogate_product(pt_fine_derivative *self, const pt_chunk *chunk, double factor)
{
    pt_derivative_history *history = self->history;
    const double steps = pt_surrogate_steps(&self->surrogate, chunk);
    if (steps == 0) {
        return refusal(chunk);
    }
    if (history->surrogate_pause > 0) {
        history->surrogate_pause--;
        return refusal(chunk);
    }
    const pt_outcome outcome = try_surrogate(self, chunk, steps, factor);
    history->surrogate_misses = pt_succeeded(outcome) ? 0 : history->surrogate_misses + 1;
    history->surrogate_pause = exp2(history->surrogate_misses) - 1;
    return outcome;
}

/* The method never needs G's end on the span's last chunk, and F's can take its place if G is very
 * close. The first move of the start shows that, since it is G's error over all the chunks before.
 */
static bool can_use_fine_end(const pt_fine_derivative *self, const pt_chunk *chunk)
{
    const pt_chunk_view *view = &self->method->views[chunk->slot];
    return chunk->end_cell == self->method->env.window->grid.cells && chunk->solves == 2 &&
           self->is_small && self->method->env.settings->guess == NULL &&
           relative_distance(self, view->start, view->previous_start) <= long_move * long_move;
}

static pt_outcome coarse_product(pt_fine_derivative *self, const pt_chunk *chunk, double factor)
{
    const pt_method_env *env = &self->method->env;
    const pt_chunk_view *view = &self->method->views[chunk->slot];
    const double *coarse_end = view->coarse_end;
    if (!view->has_coarse_end && can_use_fine_end(self, chunk)) {
        coarse_end = view->end;
        factor = fmin(long_move * self->change / pt_largest_error(self), max_magnification);
    } else if (!view->has_coarse_end) {
        const pt_job job = solve_chunk(self, env->coarse, chunk);
        if (!pt_succeeded(job.outcome)) {
            return job.outcome;
        }
        coarse_end = job.end;
    }
    if (relative_distance(self, view->end, coarse_end) > max_coarse_error) {
        return refusal(chunk);
    }
    const pt_outcome outcome = difference(self, env->coarse, chunk, coarse_end, factor);
    pt_add_multiple(env->dim, 1, self->mismatch, self->scratch);
    return outcome;
}

/* error = DF error, by F itself. */
static pt_outcome apply_fine(pt_fine_derivative *self, const pt_chunk *chunk, double factor)
{
    const pt_method_env *env = &self->method->env;
    const double *end = self->method->views[chunk->slot].end;
    const pt_outcome outcome = difference(self, env->fine->of_worker[0], chunk, end, factor);
    if (pt_succeeded(outcome)) {
        pt_copy(env->dim, self->scratch, self->error);
    }
    return outcome;
}

static pt_outcome apply_fine_on_either_side(pt_fine_derivative *self, const pt_chunk *chunk,
                                            double factor)
{
    pt_outcome outcome = apply_fine(self, chunk, factor);
    if (is_refusal(outcome)) {
        outcome = apply_fine(self, chunk, -factor);
    }
    return is_refusal(outcome) ? PT_SUCCESS : outcome;
}

/* Notes the `growth` of the error across a chunk. Returns whether F should confirm it. */
static bool check_is_due(pt_derivative_history *history, double growth)
{
    history->log_growth = fmax(history->log_growth + log(growth), 0);
    return growth > 1 && history->log_growth > (history->checks_passed + 1) * log(checked_growth);
}

static void note_check(pt_derivative_history *history, bool passed, bool of_surrogate)
{
    history->log_growth = 0;
    if (passed) {
        history->checks_passed++;
    } else if (of_surrogate) {
        history->surrogate_pause = INFINITY;
    } else {
        history->checks_passed = -1;
    }
}

pt_outcome pt_fine_derivative_apply(pt_fine_derivative *self, const pt_chunk *chunk)
{
    const pt_method_env *env = &self->method->env;
    const pt_chunk_view *view = &self->method->views[chunk->slot];
    const double before = pt_largest_error(self);
    if (before == 0 || isinf(before)) {
        return PT_SUCCESS;
    }
    const double factor = magnification(self, view, before);
    /* When stepping serially, no iteration has shown that G will do on so long a chunk. */
    const bool is_serial = !view->has_coarse_end && env->window->count == 1;
    if (is_serial || self->history->checks_passed < 0) {
        return apply_fine_on_either_side(self, chunk, factor);
    }
    pt_outcome outcome = surrogate_product(self, chunk, factor);
    const bool by_surrogate = pt_succeeded(outcome);
    if (is_refusal(outcome)) {
        outcome = coarse_product(self, chunk, factor);
    }
    if (!pt_succeeded(outcome)) {
        return pt_is_fatal(outcome) ? outcome : apply_fine_on_either_side(self, chunk, factor);
    }
    const double after = largest_of(self, self->scratch, NULL);
    if (after == 0 || !check_is_due(self->history, after / before)) {
        pt_copy(env->dim, self->scratch, self->error);
        return PT_SUCCESS;
    }
    outcome = apply_fine_on_either_side(self, chunk, factor);
    note_check(self->history, pt_largest_error(self) >= least_confirmed * after, by_surrogate);
    return outcome;
}

pt_outcome pt_fine_derivative_follow_serial_run(pt_fine_derivative *self, const pt_chunk *chunk)
{
    const pt_outcome outcome = apply_fine(self, chunk, 1);
    return is_refusal(outcome) ? PT_SUCCESS : outcome;
}
