#include "driver/measure.h"

/* A secant over a smaller update than this, relative to the start, would measure rounding. */
static const double min_relative_update = 100 * DBL_EPSILON;

paratime_status pt_measurer_open(pt_measurer *measurer, const pt_method *method)
{
    const pt_method_env *env = &method->env;
    measurer->method = method;
    measurer->criterion = pt_settings_criterion(env->settings);
    PT_NEW(measurer->measures, env->window->capacity, "the window's chunks");
    PT_NEW_UNTOUCHED(measurer->scratch, env->dim, "a state");
    return pt_norm_copy(pt_propagator_norm(env->settings->fine), env->dim, &measurer->norm);
}

void pt_measurer_close(pt_measurer *measurer)
{
    pt_norm_free(&measurer->norm);
    free(measurer->scratch);
    free(measurer->measures);
}

/* The ranks that share a state must get the same number, and stop calling the norm together. */
static paratime_status share_distance(pt_comm *space, paratime_status status, double *value)
{
    PT_TRY(pt_comm_agree(space, "space rank", status));
    pt_comm_maximum(space, value, 1);
    return PARATIME_OK;
}

/* What stays the same from chunk to chunk. As a local copy it stays in registers. */
typedef struct metric {
    pt_norm norm;
    size_t dim;
    double *scratch;
    pt_comm *space; /* NULL unless states are split */
} metric;

__attribute__((always_inline)) static inline paratime_status
distance(const metric *in, const double *a, const double *b, double *value)
{
    const paratime_status status = pt_norm_distance(&in->norm, in->dim, a, b, in->scratch, value);
    return in->space == NULL ? status : share_distance(in->space, status, value);
}

static metric metric_of(const pt_measurer *measurer)
{
    const pt_method_env *env = &measurer->method->env;
    return (metric){measurer->norm, env->dim, measurer->scratch,
                    pt_process_grid_splits_states(env->processes) ? env->processes->space : NULL};
}

paratime_status pt_measure_distance(const pt_measurer *measurer, const double *a, const double *b,
                                    double *value)
{
    const metric in = metric_of(measurer);
    return distance(&in, a, b, value);
}

static inline paratime_status measure_update(const metric *in, const pt_chunk_view *view,
                                             pt_measure *measure)
{
    PT_TRY(distance(in, view->start, view->previous_start, &measure->update));
    if (measure->update > 0 && measure->update >= min_relative_update * measure->size) {
        double change = 0;
        PT_TRY(distance(in, view->end, view->previous_end, &change));
        const double secant = change / measure->update;
        measure->secant = isfinite(secant) ? secant : 0;
    }
    return PARATIME_OK;
}

/* The jump at boundary `n` of psi's window. */
static inline paratime_status measure_jump(const metric *in, const paratime_criterion *criterion,
                                           size_t n, const pt_chunk_view *view, pt_measure *measure)
{
    PT_TRY(distance(in, view->next_start, view->end, &measure->jump));
    measure->weighted_jump = measure->jump;
    if (criterion->ops->weigh_jump == NULL) {
        return PARATIME_OK;
    }
    criterion->ops->weigh_jump(criterion, n, view->next_start, view->end, in->scratch);
    return distance(in, in->scratch, NULL, &measure->weighted_jump);
}

static paratime_status measure_local_chunks(const pt_measurer *measurer, size_t count)
{
    const pt_method *method = measurer->method;
    const pt_window *window = method->env.window;
    const metric in = metric_of(measurer);
    const size_t passed = window->classic ? window->retired : 0;
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        pt_method_prefetch(method, position + PT_CLAIM_AHEAD);
        if (!pt_chunk_is_local(chunk)) {
            continue;
        }
        const pt_chunk_view *view = &method->views[chunk->slot];
        pt_measure *measure = &measurer->measures[position];
        measure->t0 = chunk->t0;
        measure->t1 = chunk->t1;
        PT_TRY(distance(&in, view->start, NULL, &measure->size));
        if (position < window->solved) {
            measure->has_previous = true;
            measure->previous_size = chunk->start_size;
            PT_TRY(measure_update(&in, view, measure));
        }
        if (position + 1 < count) {
            PT_TRY(measure_jump(&in, measurer->criterion, passed + position + 1, view, measure));
        }
    }
    return PARATIME_OK;
}

paratime_status pt_measure_chunks(pt_measurer *measurer, size_t count)
{
    const pt_process_grid *processes = measurer->method->env.processes;
    const size_t bytes = count * sizeof *measurer->measures;
    memset(measurer->measures, 0, bytes);
    const paratime_status status = measure_local_chunks(measurer, count);
    /* The agreement comes second, so that a merge that fails is not taken for jumps of 0. */
    pt_comm_merge(processes->time, measurer->measures, bytes);
    return pt_process_grid_agree(processes, status);
}
