#include "propagator/rk/positivity.h"

#include "base/memory.h"
#include "base/vector.h"

/* The part of the tolerance that may be added to a component to bring it to zero. That disturbs
 * conserved sums: with 0.1, Robertson's drifted by four tolerances. With 1e-6, the rejected steps
 * doubled the work on a forced decay and on the heat equation. */
#define NEGLIGIBLE 1e-3

static size_t dim_of(const pt_positivity *positivity)
{
    return positivity->control->system->equations.dim;
}

paratime_status pt_positivity_open(pt_positivity *positivity, pt_step_control *control,
                                   double *work)
{
    positivity->control = control;
    positivity->work = work;
    const size_t dim = dim_of(positivity);
    PT_NEW(positivity->is_watched, dim, "the signs of a state");
    PT_NEW(positivity->state, pt_size_product(2, dim), "a state");
    positivity->slope = positivity->state + dim;
    return PARATIME_OK;
}

void pt_positivity_close(pt_positivity *positivity)
{
    free(positivity->is_watched);
    free(positivity->state);
}

void pt_positivity_begin(pt_positivity *positivity)
{
    positivity->overshot = false;
    for (size_t i = 0; i < dim_of(positivity); i++) {
        positivity->is_watched[i] = positivity->control->u[i] >= 0;
    }
}

void pt_positivity_accept(pt_positivity *positivity)
{
    const size_t dim = dim_of(positivity);
    for (size_t i = 0; i < dim; i++) {
        positivity->is_watched[i] &= positivity->control->u[i] >= 0;
    }
}

/* Copies `y` to `state`, with zero for the watched components that are negative. Returns whether
 * there are any. */
static bool project(pt_positivity *positivity, const double *y)
{
    const size_t dim = dim_of(positivity);
    bool any = false;
    for (size_t i = 0; i < dim; i++) {
        const bool crossed = y[i] < 0 && positivity->is_watched[i];
        positivity->state[i] = crossed ? 0 : y[i];
        any |= crossed;
    }
    return any;
}

static pt_outcome evaluate(pt_positivity *positivity, pt_system *system, const pt_trial_step *step,
                           double node, double *slope)
{
    *positivity->work += (double)dim_of(positivity);
    return pt_step_control_part(positivity->control, system, step, node, positivity->state, slope);
}

/* With p the projection of y, the extension is 2 f(p) - f(2p - y). Unlike f(p) alone, it has the
 * derivative that Newton's matrix assumes. */
pt_outcome pt_positivity_extend(pt_positivity *positivity, pt_system *system,
                                const pt_trial_step *step, double node, const double *y,
                                double *slope, pt_outcome failure)
{
    const size_t dim = dim_of(positivity);
    if (pt_is_fatal(failure) || !pt_all_finite(dim, y) || !project(positivity, y)) {
        return failure;
    }
    pt_outcome outcome = evaluate(positivity, system, step, node, slope);
    if (pt_succeeded(outcome)) {
        for (size_t i = 0; i < dim; i++) {
            positivity->state[i] += positivity->state[i] - y[i];
        }
        outcome = evaluate(positivity, system, step, node, positivity->slope);
    }
    if (!pt_succeeded(outcome)) {
        return pt_is_fatal(outcome) ? outcome : failure;
    }
    for (size_t i = 0; i < dim; i++) {
        slope[i] += slope[i] - positivity->slope[i];
    }
    return pt_all_finite(dim, slope) ? PT_SUCCESS : failure;
}

pt_outcome pt_positivity_check(pt_positivity *positivity, const pt_trial_step *step, double *error)
{
    pt_step_control *control = positivity->control;
    const size_t dim = dim_of(positivity);
    positivity->overshot = false;
    if (!project(positivity, control->next)) {
        return PT_SUCCESS;
    }
    const pt_outcome outcome = evaluate(positivity, control->system, step, 1, positivity->slope);
    if (!pt_succeeded(outcome)) {
        return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
    }
    double overshoot = 0;
    for (size_t i = 0; i < dim; i++) {
        if (positivity->state[i] == control->next[i]) {
            continue;
        }
        if (step->h > 0 ? positivity->slope[i] < 0 : positivity->slope[i] > 0) {
            return PT_SUCCESS;
        }
        overshoot = fmax(overshoot, -control->next[i] / pt_step_control_tolerance(control, i, 0));
    }
    positivity->overshot = true;
    if (overshoot > NEGLIGIBLE) {
        *error = 1 + overshoot / NEGLIGIBLE;
    } else {
        pt_copy(dim, positivity->state, control->next);
    }
    return PT_SUCCESS;
}
