/* The norms of an iterate: sizes, jumps, updates and secants. */
#include "base/vector.h"
#include "driver/run.h"

/* A secant over a smaller update than this, relative to the start, would measure rounding. */
static const double min_relative_update = 100 * DBL_EPSILON;

/* The ranks that share a state must get the same number, and stop calling the norm together. */
static inline paratime_status distance(pt_run *run, const double *a, const double *b, double *value)
{
    paratime_status status =
        pt_norm_distance(&run->norm, run->window.dim, a, b, run->scratch, value);
    if (pt_team_shares_states(&run->team)) {
        PT_TRY(pt_group_agree(run->team.space, "space rank", status));
        pt_group_maximum(run->team.space, value, 1);
    }
    return status;
}

/* Whether a secant may be taken over that update. */
static bool has_moved(const pt_measure *measure)
{
    return measure->update > 0 && measure->update >= min_relative_update * measure->size;
}

static void set_secant(pt_measure *measure, double change)
{
    const double secant = change / measure->update;
    measure->secant = isfinite(secant) ? secant : 0;
}

static paratime_status measure_jump(pt_run *run, size_t position, const pt_states *states,
                                    pt_measure *measure)
{
    PT_TRY(distance(run, states->end, states->fine, &measure->jump));
    measure->weighted_jump = measure->jump;
    const paratime_criterion *criterion = pt_settings_criterion(&run->settings);
    if (criterion->matrices == NULL) {
        return PARATIME_OK;
    }
    pt_criterion_weigh(criterion, run->iterate.passed + position + 1, states->end, states->fine,
                       run->scratch);
    return distance(run, run->scratch, NULL, &measure->weighted_jump);
}

static paratime_status measure_chunk(pt_run *run, size_t position, bool followed,
                                     const pt_states *states, pt_measure *measure)
{
    PT_TRY(distance(run, states->start, NULL, &measure->size));
    if (measure->has_previous) {
        PT_TRY(distance(run, states->start, states->previous_start, &measure->update));
    }
    if (has_moved(measure)) {
        double change = 0;
        PT_TRY(distance(run, states->fine, states->previous_fine, &change));
        set_secant(measure, change);
    }
    return followed ? measure_jump(run, position, states, measure) : PARATIME_OK;
}

/* The same in one pass, for a short state in the plain Euclidean norm, if another chunk follows.
 * All workers wait for this. Returns false, with nothing done, if a norm needs more care. */
static bool measure_quickly(size_t dim, const pt_states *states, pt_measure *measure)
{
    double size = 0;
    double jump = 0;
    double update = 0;
    double change = 0;
    for (size_t i = 0; i < dim; i++) {
        const double start = pt_load_alone(&states->start[i]);
        const double fine = states->fine[i];
        size += start * start;
        jump += (states->end[i] - fine) * (states->end[i] - fine);
        if (measure->has_previous) {
            update += (start - states->previous_start[i]) * (start - states->previous_start[i]);
            change += (fine - states->previous_fine[i]) * (fine - states->previous_fine[i]);
        }
    }
    if (!pt_squares_are_safe(size) || !pt_squares_are_safe(jump) ||
        (measure->has_previous && !(pt_squares_are_safe(update) && pt_squares_are_safe(change)))) {
        return false;
    }
    measure->size = sqrt(size);
    measure->weighted_jump = measure->jump = sqrt(jump);
    if (measure->has_previous) {
        measure->update = sqrt(update);
        if (has_moved(measure)) {
            set_secant(measure, sqrt(change));
        }
    }
    return true;
}

paratime_status pt_run_measure(pt_run *run, size_t count)
{
    const pt_window *window = &run->window;
    const bool plain = pt_norm_has_short_cut(&run->norm, window->dim) &&
                       pt_settings_criterion(&run->settings)->matrices == NULL;
    memset(run->measures, 0, count * sizeof *run->measures);
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        const pt_states *states = chunk->states;
        pt_measure *measure = &run->measures[position];
        if (position + PT_CLAIM_AHEAD < count) {
            pt_window_claim(window, position + PT_CLAIM_AHEAD);
        }
        if (states == NULL) {
            continue;
        }
        measure->t0 = chunk->t0;
        measure->t1 = chunk->t1;
        measure->has_previous = position < window->solved;
        measure->previous_size = measure->has_previous ? chunk->start_size : 0;
        const bool followed = position + 1 < count;
        if (!plain || !followed || !measure_quickly(window->dim, states, measure)) {
            PT_TRY(measure_chunk(run, position, followed, states, measure));
        }
    }
    return PARATIME_OK;
}
