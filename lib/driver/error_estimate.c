#include "driver/error_estimate.h"

#include <stdio.h>

#include "linalg/block.h"

/* A difference moves the start by this part of its change across the chunk, which is small enough
 * for the map to be linear, */
static const double move_per_change = 0x1p-26;
/* or by this part of its size if that is more, which leaves six digits above rounding. */
static const double move_per_size = 0x1p-32;

/* A difference between G and F moves it by this part of the change. That leaves only two digits,
 * which is enough where no chunk follows. */
static const double long_move = 0.01;

/* G stands in for F while it is off by less than this part of the state's change across the chunk.
 * One step of backward Euler is that far off on a mode that decays by 40% in it. */
static const double max_coarse_error = 0.25;
/* For a state at rest, this part of it counts as its change. */
static const double least_relative_change = 0x1p-18;

/* An error up to this part of the state's change across the chunk is small, and is carried
 * linearly. */
static const double max_linear_error = 0.1;

/* Each step of each of two runs rounds a value by a uniform error of up to DBL_EPSILON / 2 of it.
 * One uniform error of this half-width has the variance of both. */
static const double rounding_per_step = 0.7 * DBL_EPSILON;

/* G is checked once it has grown the error by the most that the estimate should be too high, and
 * after each check that it passes, by that factor more. Chaos then costs some five fine solves in
 * all. */
static const double audited_growth = 10;
/* It fails if F leaves less than this part of what it does, which is the least that the estimate
 * should be. */
static const double least_confirmed = 1.0 / 3;

enum {
    AUDIT_VALUES = sizeof(pt_growth_audit) / sizeof(double)
};

paratime_status pt_error_estimate_open(pt_error_estimate *estimate, const pt_method *method,
                                       const pt_norm *norm)
{
    const pt_method_env *env = &method->env;
    if (!env->settings->estimates_error) {
        return PARATIME_OK;
    }
    *estimate = (pt_error_estimate){
        .method = method, .norm = norm, .level = env->settings->error_level, .level_time = NAN};
    PT_NEW(estimate->error, pt_size_sum(pt_size_product(6, env->dim), AUDIT_VALUES),
           "the error estimate");
    estimate->audit = (pt_growth_audit *)(estimate->error + env->dim);
    estimate->product = estimate->error + env->dim + AUDIT_VALUES;
    estimate->mismatch = estimate->product + env->dim;
    estimate->along_flow = estimate->mismatch + env->dim;
    estimate->coarse_end = estimate->along_flow + env->dim;
    estimate->weights.scales = estimate->coarse_end + env->dim;
    PT_TRY(pt_flow_open(&estimate->flow, method, &estimate->weights));
    return pt_secants_open(&estimate->secants, method, &estimate->weights);
}

void pt_error_estimate_close(pt_error_estimate *estimate)
{
    pt_flow_close(&estimate->flow);
    pt_secants_close(&estimate->secants);
    free(estimate->error);
}

void pt_error_estimate_observe(pt_error_estimate *estimate)
{
    if (estimate->method != NULL) {
        pt_secants_observe(&estimate->secants);
    }
}

void pt_error_estimate_forget_secants(pt_error_estimate *estimate)
{
    if (estimate->method != NULL) {
        memset(estimate->secants.counts, 0, estimate->method->env.window->slots * sizeof(size_t));
        *estimate->audit = (pt_growth_audit){0};
    }
}

/* ---- Across one local chunk. The ranks that share its states take the same path. ---- */

static double scale_of(const pt_error_estimate *estimate, size_t i)
{
    return estimate->norm->scales != NULL ? estimate->norm->scales[i] : 1;
}

/* The largest component, in units of the scales; infinite if one is not finite. */
static double largest_of(const pt_error_estimate *estimate, const double *v)
{
    const pt_method_env *env = &estimate->method->env;
    double largest = 0;
    for (size_t i = 0; i < env->dim; i++) {
        const double size = fabs(v[i]) / scale_of(estimate, i);
        largest = isnan(size) ? INFINITY : size > largest ? size : largest;
    }
    pt_comm_maximum(env->processes->space, &largest, 1);
    return largest;
}

static double largest_error(const pt_error_estimate *estimate)
{
    return largest_of(estimate, estimate->error);
}

/* The multiple of the error by which a difference moves the start. An error that is not small is
 * carried by the map itself, and so saturates as the true one does. */
static double magnification(const pt_error_estimate *estimate, const pt_chunk_view *view,
                            double largest)
{
    const pt_method_env *env = &estimate->method->env;
    /* The mean of the components' moves, each weighted by its share in the error. */
    double sums[2] = {0, 0};
    for (size_t i = 0; i < env->dim; i++) {
        const double share = fabs(estimate->error[i]) / scale_of(estimate, i) / largest;
        const double move = move_per_change * fabs(view->end[i] - view->start[i]) +
                            move_per_size * fabs(view->start[i]);
        sums[0] += share * share * move / scale_of(estimate, i);
        sums[1] += share * share;
    }
    pt_comm_sum(env->processes->space, sums, 2);
    const double factor = sums[0] / sums[1] / largest;
    return factor > 1 || (estimate->is_small && factor > 0) ? fmin(factor, 0x1p900) : 1;
}

static double change_of(const pt_chunk_view *view, size_t i)
{
    return fabs(view->end[i] - view->start[i]) + least_relative_change * fabs(view->end[i]);
}

/* The largest component of the state's change across the chunk, in units of the scales. */
static double largest_change(const pt_error_estimate *estimate, const pt_chunk_view *view)
{
    const pt_method_env *env = &estimate->method->env;
    double largest = 0;
    for (size_t i = 0; i < env->dim; i++) {
        largest = fmax(largest, change_of(view, i) / scale_of(estimate, i));
    }
    pt_comm_maximum(env->processes->space, &largest, 1);
    return largest;
}

/* Whether two states are within that `part` of the change across the chunk. */
static bool are_close(const pt_error_estimate *estimate, const double *a, const double *b,
                      double part)
{
    const pt_method_env *env = &estimate->method->env;
    double largest = 0;
    for (size_t i = 0; i < env->dim; i++) {
        largest = fmax(largest, fabs(a[i] - b[i]) / scale_of(estimate, i));
    }
    pt_comm_maximum(env->processes->space, &largest, 1);
    return largest <= part * estimate->change;
}

/* product = (end - P(start - factor error)) / factor, where P is the stepper's map and `end` is
 * P(start). */
static pt_outcome difference(const pt_error_estimate *estimate, pt_stepper *stepper,
                             const pt_chunk *chunk, const double *end, double factor)
{
    const pt_method_env *env = &estimate->method->env;
    double *product = estimate->product;
    pt_copy(env->dim, estimate->method->views[chunk->slot].start, product);
    pt_add_multiple(env->dim, -factor, estimate->error, product);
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

/* The method never needs G's end on the span's last chunk, and F's can take its place if G is very
 * close. The first move of the start shows that, since it is G's error over all the chunks before.
 */
static bool can_use_fine_end(const pt_error_estimate *estimate, const pt_chunk *chunk)
{
    const pt_chunk_view *view = &estimate->method->views[chunk->slot];
    return chunk->end_cell == estimate->method->env.window->grid.cells && chunk->solves == 2 &&
           estimate->is_small && estimate->method->env.settings->guess == NULL &&
           are_close(estimate, view->start, view->previous_start, long_move * long_move);
}

/* A failure that is not fatal means that the coarse propagator will not do. */
static pt_outcome coarse_product(pt_error_estimate *estimate, const pt_chunk *chunk, double factor)
{
    const pt_method *method = estimate->method;
    const pt_chunk_view *view = &method->views[chunk->slot];
    const double *coarse_end = view->coarse_end;
    if (!view->has_coarse_end && method->env.window->count == 1) {
        /* Stepping serially: no iteration has shown that G will do on so long a chunk. */
        return pt_fault_at(PT_FAULT_REFUSED, chunk->t0);
    }
    if (!view->has_coarse_end && can_use_fine_end(estimate, chunk)) {
        coarse_end = view->end;
        factor = fmin(long_move * estimate->change / largest_error(estimate), 0x1p900);
    } else if (!view->has_coarse_end) {
        pt_job job = {
            .t0 = chunk->t0, .t1 = chunk->t1, .start = view->start, .end = estimate->coarse_end};
        pt_stepper_advance(method->env.coarse, &job);
        if (!pt_succeeded(job.outcome)) {
            return job.outcome;
        }
        coarse_end = job.end;
    }
    if (!are_close(estimate, view->end, coarse_end, max_coarse_error)) {
        return pt_fault_at(PT_FAULT_REFUSED, chunk->t0);
    }
    const pt_outcome outcome = difference(estimate, method->env.coarse, chunk, coarse_end, factor);
    pt_add_multiple(method->env.dim, 1, estimate->mismatch, estimate->product);
    return outcome;
}

/* Notes the `growth` of the error across a chunk under G. Returns whether F should confirm it. */
static bool audit_is_due(pt_growth_audit *audit, double growth)
{
    audit->log_growth = fmax(audit->log_growth + log(growth), 0);
    return growth > 1 && audit->log_growth > (audit->passed + 1) * log(audited_growth);
}

/* error = DF error. Where F has no value on either side of the start, the error stays as it is.
 * Only a fatal outcome is returned. */
static pt_outcome apply_derivative(pt_error_estimate *estimate, const pt_chunk *chunk)
{
    const pt_method_env *env = &estimate->method->env;
    const pt_chunk_view *view = &estimate->method->views[chunk->slot];
    const double largest = largest_error(estimate);
    if (largest == 0 || isinf(largest)) {
        return PT_SUCCESS;
    }
    const double factor = magnification(estimate, view, largest);
    const pt_outcome refused = pt_fault_at(PT_FAULT_REFUSED, chunk->t0);
    pt_growth_audit *audit = estimate->audit;
    pt_outcome outcome = audit->passed < 0 ? refused : coarse_product(estimate, chunk, factor);
    const double by_coarse = pt_succeeded(outcome) ? largest_of(estimate, estimate->product) : 0;
    const bool audits = by_coarse > 0 && audit_is_due(audit, by_coarse / largest);
    outcome = audits ? refused : outcome;
    for (int sign = 1; sign >= -1 && !pt_succeeded(outcome) && !pt_is_fatal(outcome); sign -= 2) {
        outcome = difference(estimate, env->fine->of_worker[0], chunk, view->end, sign * factor);
    }
    if (pt_succeeded(outcome)) {
        pt_copy(env->dim, estimate->product, estimate->error);
    }
    if (audits) {
        const bool passes = largest_error(estimate) >= least_confirmed * by_coarse;
        *audit = (pt_growth_audit){.passed = passes ? audit->passed + 1 : -1};
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}

/* For a method whose ends are not those of F. Only F shows by how much they differ, and from the
 * serial run's own start it carries the error too. Only a fatal outcome is returned. */
static pt_outcome follow_serial_run(pt_error_estimate *estimate, const pt_chunk *chunk)
{
    const pt_method_env *env = &estimate->method->env;
    const double *end = estimate->method->views[chunk->slot].end;
    const pt_outcome outcome = difference(estimate, env->fine->of_worker[0], chunk, end, 1);
    if (pt_succeeded(outcome)) {
        pt_copy(env->dim, estimate->product, estimate->error);
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}

/* Angles must not depend on units, or one component would decide them all. So each counts by its
 * change, or by its error if that is a larger part of it than usual, as it is for noise. */
static void set_weights(pt_error_estimate *estimate, const pt_chunk_view *view)
{
    const double usual = fmin(largest_error(estimate) / estimate->change, 1);
    for (size_t i = 0; i < estimate->method->env.dim; i++) {
        const double size = change_of(view, i) + fabs(estimate->error[i]) / usual;
        estimate->weights.scales[i] = isnormal(size) ? size : DBL_MAX;
    }
}

/* Divides the error into a part along the flow and a rest. A small rest is chosen to lie as far as
 * possible in the span of the secants, so that little is left to G's derivative alone. */
static pt_outcome split_error(pt_error_estimate *estimate, const pt_chunk *chunk)
{
    pt_flow *flow = &estimate->flow;
    const pt_chunk_view *view = &estimate->method->views[chunk->slot];
    estimate->change = largest_change(estimate, view);
    set_weights(estimate, view);
    const pt_outcome outcome = pt_flow_split(flow, chunk, estimate->error, estimate->along_flow);
    estimate->is_small = largest_error(estimate) <= max_linear_error * estimate->change;
    const bool shifts = flow->is_split && estimate->is_small;
    const double shift = pt_secants_apply(&estimate->secants, chunk, shifts ? flow->slopes : NULL,
                                          estimate->error, estimate->mismatch);
    if (shifts) {
        pt_flow_shift(flow, -shift, estimate->error, estimate->along_flow);
    }
    return outcome;
}

/* error = DF error + rounding. Only a fatal outcome is returned. */
static pt_outcome propagate_error(pt_error_estimate *estimate, const pt_chunk *chunk)
{
    const pt_method_env *env = &estimate->method->env;
    if (estimate->method->resolution > 0) {
        return follow_serial_run(estimate, chunk);
    }
    if (largest_error(estimate) == 0) {
        return PT_SUCCESS;
    }
    pt_outcome outcome = split_error(estimate, chunk);
    if (pt_succeeded(outcome)) {
        outcome = apply_derivative(estimate, chunk);
    }
    /* Two runs that differ at all round independently. */
    const double rounding = rounding_per_step * sqrt(pt_fine_steps(env, chunk, chunk->fine_work));
    const double *end = estimate->method->views[chunk->slot].end;
    double *noise = estimate->product;
    pt_fill_random(chunk->end_cell, env->dim, noise);
    for (size_t i = 0; i < env->dim; i++) {
        estimate->error[i] += estimate->along_flow[i] + rounding * noise[i] * end[i];
    }
    return outcome;
}

static paratime_status measure_error(pt_error_estimate *estimate, double *size)
{
    const pt_method_env *env = &estimate->method->env;
    *size = largest_error(estimate);
    if (*size == 0 || isinf(*size)) {
        return PARATIME_OK;
    }
    PT_TRY(pt_comm_agree(env->processes->space, "space rank",
                         pt_norm_distance(estimate->norm, env->dim, estimate->error, NULL,
                                          estimate->product, size)));
    pt_comm_maximum(env->processes->space, size, 1);
    return PARATIME_OK;
}

/* ---- Along the retiring chunks. ---- */

/* What this rank has found, as numbers of which the largest over the ranks is the answer. */
typedef struct rank_summary {
    double negated_position; /* of the first chunk at whose end the error is above the level */
    double size;             /* of the error at the end of the last chunk */
} rank_summary;

static paratime_status cross_chunk(pt_error_estimate *estimate, size_t position, bool last,
                                   rank_summary *summary)
{
    const pt_method_env *env = &estimate->method->env;
    const pt_chunk *chunk = pt_window_chunk(env->window, position);
    const pt_chunk_view *view = &estimate->method->views[chunk->slot];
    const pt_outcome outcome = propagate_error(estimate, chunk);
    if (!pt_succeeded(outcome)) {
        return pt_window_failure(env->window, position, "error estimate", outcome);
    }
    const bool seeks_level = isfinite(estimate->level) && isnan(estimate->level_time) &&
                             isinf(summary->negated_position);
    double size = 0;
    if (last || seeks_level) {
        PT_TRY(measure_error(estimate, &size));
    }
    if (seeks_level && size > estimate->level) {
        summary->negated_position = -(double)position;
    }
    if (last) {
        /* The next chunk starts from this one's end, with no jump. */
        summary->size = size;
        return PARATIME_OK;
    }
    for (size_t i = 0; i < env->dim; i++) {
        estimate->error[i] += view->next_start[i] - view->end[i];
    }
    return PARATIME_OK;
}

static paratime_status cross_chunks(pt_error_estimate *estimate, size_t count)
{
    const pt_method_env *env = &estimate->method->env;
    const size_t bytes = (env->dim + AUDIT_VALUES) * sizeof *estimate->error;
    paratime_status status = PARATIME_OK;
    rank_summary summary = {-INFINITY, 0};
    size_t holder = env->window->head_owner;
    /* After a failure the loop goes on, since later ranks wait for a message. */
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(env->window, position);
        if (chunk->owner != holder && env->window->rank == holder) {
            pt_comm_send(env->processes->time, chunk->owner, estimate->error, bytes);
        } else if (chunk->owner != holder && pt_chunk_is_local(chunk)) {
            pt_comm_receive(env->processes->time, holder, estimate->error, bytes);
        }
        holder = chunk->owner;
        if (pt_chunk_is_local(chunk) && status == PARATIME_OK) {
            status = cross_chunk(estimate, position, position + 1 == count, &summary);
        }
    }
    double largest[] = {summary.negated_position, summary.size};
    pt_comm_maximum(env->processes->time, largest, 2);
    status = pt_process_grid_agree(env->processes, status);
    estimate->size = status == PARATIME_OK ? largest[1] : NAN;
    if (status == PARATIME_OK && isfinite(largest[0])) {
        estimate->level_time = pt_window_chunk(env->window, (size_t)-largest[0])->t1;
    }
    return status;
}

paratime_status pt_error_estimate_retire(pt_error_estimate *estimate, size_t count,
                                         paratime_status status)
{
    if (estimate->method == NULL) {
        return status;
    }
    if (status == PARATIME_OK) {
        return cross_chunks(estimate, count);
    }
    char message[PT_MESSAGE_SIZE];
    snprintf(message, sizeof message, "%s", paratime_error_message());
    (void)cross_chunks(estimate, count);
    return PT_FAIL(status, "%s", message);
}
