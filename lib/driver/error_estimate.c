#include "driver/error_estimate.h"

#include <stdio.h>

#include "linalg/block.h"

/* For a state at rest, this part of it counts as its change. */
static const double least_relative_change = 0x1p-18;

/* An error up to this part of the state's change across the chunk is small, and is carried
 * linearly. */
static const double max_linear_error = 0.1;

/* Each step of each of two runs rounds a value by a uniform error of up to DBL_EPSILON / 2 of it.
 * One uniform error of this half-width has the variance of both. */
static const double rounding_per_step = 0.7 * DBL_EPSILON;

enum {
    HISTORY_VALUES = sizeof(pt_derivative_history) / sizeof(double)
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
    PT_NEW(estimate->error, pt_size_sum(pt_size_product(6, env->dim), HISTORY_VALUES),
           "the error estimate");
    estimate->scratch = estimate->error + env->dim + HISTORY_VALUES;
    estimate->mismatch = estimate->scratch + 2 * env->dim;
    estimate->along_flow = estimate->mismatch + env->dim;
    estimate->weights.scales = estimate->along_flow + env->dim;
    estimate->derivative =
        (pt_fine_derivative){.method = method,
                             .norm = norm,
                             .error = estimate->error,
                             .mismatch = estimate->mismatch,
                             .history = (pt_derivative_history *)(estimate->error + env->dim),
                             .scratch = estimate->scratch};
    PT_TRY(pt_surrogate_open(&estimate->derivative.surrogate, method));
    PT_TRY(pt_flow_open(&estimate->flow, method, &estimate->weights));
    return pt_secants_open(&estimate->secants, method, &estimate->weights);
}

void pt_error_estimate_close(pt_error_estimate *estimate)
{
    pt_flow_close(&estimate->flow);
    pt_secants_close(&estimate->secants);
    pt_surrogate_close(&estimate->derivative.surrogate);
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
        *estimate->derivative.history = (pt_derivative_history){0};
    }
}

void pt_error_estimate_add_counts(const pt_error_estimate *estimate, pt_counts *fine,
                                  pt_counts *coarse)
{
    pt_counts_add(estimate->flow.is_coarse ? coarse : fine, &estimate->flow.counts);
    if (estimate->derivative.surrogate.stepper != NULL) {
        pt_counts_add(coarse, &estimate->derivative.surrogate.stepper->counts);
    }
}

/* ---- Across one local chunk. The ranks that share its states take the same path. ---- */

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
        largest = fmax(largest, change_of(view, i) / pt_norm_scale(estimate->norm, i));
    }
    pt_comm_maximum(env->processes->space, &largest, 1);
    return largest;
}

/* Angles must not depend on units, or one component would decide them all. So each counts by its
 * change, or by its error if that is a larger part of it than usual, as it is for noise. */
static void set_weights(pt_error_estimate *estimate, const pt_chunk_view *view)
{
    const double usual =
        fmin(pt_largest_error(&estimate->derivative) / estimate->derivative.change, 1);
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
    estimate->derivative.change = largest_change(estimate, view);
    set_weights(estimate, view);
    const pt_outcome outcome = pt_flow_split(flow, chunk, estimate->error, estimate->along_flow);
    estimate->derivative.is_small =
        pt_largest_error(&estimate->derivative) <= max_linear_error * estimate->derivative.change;
    const bool shifts = flow->is_split && estimate->derivative.is_small;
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
        return pt_fine_derivative_follow_serial_run(&estimate->derivative, chunk);
    }
    if (pt_largest_error(&estimate->derivative) == 0) {
        return PT_SUCCESS;
    }
    pt_outcome outcome = split_error(estimate, chunk);
    if (pt_succeeded(outcome)) {
        outcome = pt_fine_derivative_apply(&estimate->derivative, chunk);
    }
    /* Two runs that differ at all round independently. */
    const double rounding = rounding_per_step * sqrt(pt_fine_steps(env, chunk, chunk->fine_work));
    const double *end = estimate->method->views[chunk->slot].end;
    double *noise = estimate->scratch;
    pt_fill_random(chunk->end_cell, env->dim, noise);
    for (size_t i = 0; i < env->dim; i++) {
        estimate->error[i] += estimate->along_flow[i] + rounding * noise[i] * end[i];
    }
    return outcome;
}

static paratime_status measure_error(pt_error_estimate *estimate, double *size)
{
    const pt_method_env *env = &estimate->method->env;
    *size = pt_largest_error(&estimate->derivative);
    if (*size == 0 || isinf(*size)) {
        return PARATIME_OK;
    }
    PT_TRY(pt_comm_agree(env->processes->space, "space rank",
                         pt_norm_distance(estimate->norm, env->dim, estimate->error, NULL,
                                          estimate->scratch, size)));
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
    const size_t bytes = (env->dim + HISTORY_VALUES) * sizeof *estimate->error;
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
