#include "method/pfasst/level.h"

#include "base/memory.h"
#include "base/vector.h"

static const pt_nodes *nodes_of(const pt_sweeper *sweeper)
{
    return &sweeper->settings.scheme.nodes;
}

static void find_weights(const pt_nodes *from, const pt_nodes *to, double (*weights)[PT_MAX_NODES])
{
    for (size_t m = 0; m < to->count; m++) {
        pt_nodes_interpolate(from, to->c[m], weights[m]);
    }
}

paratime_status pt_sdc_level_open(pt_sdc_level *level, const paratime_propagator *propagator,
                                  pt_sweeper *finer, pt_stepping stepping)
{
    pt_stepper *stepper = NULL;
    PT_TRY(pt_stepper_create(&stepper, pt_reduced_inner(propagator, &level->transfers), stepping));
    pt_sweeper *sweeper = level->sweeper = (pt_sweeper *)stepper;
    if (finer == NULL) {
        return PARATIME_OK;
    }
    level->finer = finer;
    find_weights(nodes_of(finer), nodes_of(sweeper), level->from_finer);
    find_weights(nodes_of(sweeper), nodes_of(finer), level->to_finer);
    const size_t size = nodes_of(sweeper)->count * sweeper->dim;
    PT_NEW(level->tau, (1 + sweeper->parts) * size + sweeper->dim + finer->dim,
           "a level of PFASST");
    for (size_t part = 0; part < sweeper->parts; part++) {
        level->old_slopes[part] = level->tau + (1 + part) * size;
    }
    level->old_end = level->tau + (1 + sweeper->parts) * size;
    level->offset = level->old_end + sweeper->dim;
    sweeper->tau = level->tau;
    return PARATIME_OK;
}

void pt_sdc_level_close(pt_sdc_level *level)
{
    pt_stepper_destroy((pt_stepper *)level->sweeper);
    free(level->tau);
}

static pt_outcome restrict_state(const pt_sdc_level *level, double t, const double *from,
                                 double *to)
{
    return pt_transfer(&level->transfers, &level->sweeper->base, PT_CALLBACK_RESTRICTION, t, from,
                       to);
}

/* Always at the end of the step, so that one offset serves. */
static pt_outcome interpolate_state(const pt_sdc_level *level, const double *from, double *to)
{
    return pt_transfer(&level->transfers, &level->sweeper->base, PT_CALLBACK_INTERPOLATION,
                       level->sweeper->t1, from, to);
}

pt_outcome pt_sdc_level_begin(pt_sdc_level *level, double t0, double t1)
{
    const pt_steps steps = pt_steps_across(t0, t1, fabs(t1 - t0));
    pt_sweeper_reset(level->sweeper, &steps);
    pt_sweeper_set_times(level->sweeper, &steps, 0);
    if (level->finer == NULL) {
        return PT_SUCCESS;
    }
    memset(level->old_end, 0, level->sweeper->dim * sizeof *level->old_end);
    return interpolate_state(level, level->old_end, level->offset);
}

/* Restricts `from`, which has a state for each finer node, to `to`, which has one for each here. */
static pt_outcome restrict_nodes(const pt_sdc_level *level, const double *from, double *to)
{
    const pt_sweeper *finer = level->finer;
    const pt_sweeper *sweeper = level->sweeper;
    pt_outcome outcome = PT_SUCCESS;
    for (size_t m = 0; m < nodes_of(sweeper)->count && pt_succeeded(outcome); m++) {
        memset(finer->scratch, 0, finer->dim * sizeof *finer->scratch);
        for (size_t j = 0; j < nodes_of(finer)->count; j++) {
            if (level->from_finer[m][j] != 0) {
                pt_add_multiple(finer->dim, level->from_finer[m][j], from + j * finer->dim,
                                finer->scratch);
            }
        }
        outcome = restrict_state(level, sweeper->times[m], finer->scratch, to + m * sweeper->dim);
    }
    return outcome;
}

/* Restricts the right side of the finer level's equations to tau. That side is close to a state, so
 * the restriction need not be linear. */
static pt_outcome restrict_right_side(const pt_sdc_level *level)
{
    const pt_sweeper *finer = level->finer;
    for (size_t m = 0; m < nodes_of(finer)->count; m++) {
        double *side = finer->known + m * finer->dim;
        pt_sweeper_integrate(finer, finer->settings.scheme.q[m], side);
        if (finer->tau != NULL) {
            pt_add_multiple(finer->dim, 1, finer->tau + m * finer->dim, side);
        }
    }
    return restrict_nodes(level, finer->known, level->tau);
}

pt_outcome pt_sdc_level_restrict(pt_sdc_level *level)
{
    pt_sweeper *sweeper = level->sweeper;
    const size_t dim = sweeper->dim;
    const size_t count = nodes_of(sweeper)->count;
    pt_outcome outcome = restrict_state(level, sweeper->t0, level->finer->start, sweeper->start);
    if (pt_succeeded(outcome)) {
        outcome = restrict_nodes(level, level->finer->values, sweeper->values);
    }
    if (pt_succeeded(outcome)) {
        outcome = restrict_right_side(level);
    }
    if (pt_succeeded(outcome)) {
        outcome = pt_sweeper_evaluate(sweeper);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t m = 0; m < count; m++) {
        pt_sweeper_integrate(sweeper, sweeper->settings.scheme.q[m], sweeper->scratch);
        pt_add_multiple(dim, -1, sweeper->scratch, level->tau + m * dim);
    }
    for (size_t part = 0; part < sweeper->parts; part++) {
        pt_copy(count * dim, sweeper->slopes[part], level->old_slopes[part]);
    }
    pt_copy(dim, pt_sweeper_last(sweeper), level->old_end);
    return PT_SUCCESS;
}

/* Leaves the interpolated difference in the finer level's scratch. */
static pt_outcome interpolate_change(const pt_sdc_level *level, const double *now,
                                     const double *old)
{
    double *change = level->sweeper->scratch;
    for (size_t i = 0; i < level->sweeper->dim; i++) {
        change[i] = now[i] - old[i];
    }
    const pt_outcome outcome = interpolate_state(level, change, level->finer->scratch);
    pt_add_multiple(level->finer->dim, -1, level->offset, level->finer->scratch);
    return outcome;
}

pt_outcome pt_sdc_level_interpolate(pt_sdc_level *level)
{
    const pt_sweeper *finer = level->finer;
    const pt_sweeper *sweeper = level->sweeper;
    for (size_t part = 0; part < sweeper->parts; part++) {
        double *slopes = finer->slopes[pt_size_min(part, finer->parts - 1)];
        for (size_t j = 0; j < nodes_of(sweeper)->count; j++) {
            const size_t at = j * sweeper->dim;
            const pt_outcome outcome =
                interpolate_change(level, sweeper->slopes[part] + at, level->old_slopes[part] + at);
            if (!pt_succeeded(outcome)) {
                return outcome;
            }
            for (size_t m = 0; m < nodes_of(finer)->count; m++) {
                if (level->to_finer[m][j] != 0) {
                    pt_add_multiple(finer->dim, level->to_finer[m][j], finer->scratch,
                                    slopes + m * finer->dim);
                }
            }
        }
    }
    const pt_outcome outcome = interpolate_change(level, pt_sweeper_last(sweeper), level->old_end);
    pt_add_multiple(finer->dim, 1, finer->scratch, pt_sweeper_last(finer));
    return outcome;
}
