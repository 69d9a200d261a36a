/* What the parts of Newton's method share. */
#ifndef PT_NONLINEAR_NEWTON_STATE_H
#define PT_NONLINEAR_NEWTON_STATE_H

#include "base/cancel.h"
#include "nonlinear/convergence.h"
#include "nonlinear/inferred_scales.h"

typedef struct pt_newton {
    pt_cancel cancel;          /* checked before each iteration */
    pt_stages stages;          /* the equations; the caller sets their step, times and base */
    pt_newton_iterate iterate; /* holds the solution after a solve */
    double *arrays;            /* the allocation behind the iterate's vectors */
    bool own_norm;             /* whether full Newton is weighing each component by its own size */

    /* Only without scales, and with a linear solver that mixes the components. */
    pt_inferred_scales inferred;
    double *solution;      /* a copy of the latest, to go on from with better scales */
    bool scales_are_fixed; /* until the next reset, since a solve failed with the inferred ones */

    /* What one solve leaves for the next. */
    bool linearised; /* whether the linear solver is set up with a matrix worth using again */
    bool positive; /* whether that matrix has a positive determinant; true if the sign is unknown */
    bool any_branch; /* whether to accept a negative one, since a solve found no other root */
    size_t fewest_iterations; /* that any solve has taken with this matrix */
    size_t extra_iterations;  /* beyond the fewest, summed over the solves with this matrix */
    /* Finite differences treat each component as at least this fraction of the largest. */
    double difference_floor;
} pt_newton;

static inline double pt_newton_norm(const pt_newton *newton, const double *v)
{
    return pt_scaled_max_norm(newton->stages.size, v, newton->iterate.scales);
}

static inline pt_outcome pt_newton_failure(const pt_newton *newton)
{
    return pt_fault_at(PT_FAULT_NEWTON, newton->stages.times[0]);
}

/* One step of a large system can take long, so each iteration checks for cancellation. */
static inline pt_outcome pt_newton_evaluate(pt_newton *newton, const pt_stage_values *values)
{
    if (pt_cancel_is_requested(newton->cancel)) {
        return pt_fault_at(PT_FAULT_CANCELLED, newton->stages.times[0]);
    }
    return pt_stages_evaluate(&newton->stages, values);
}

/* Sets up a new matrix, as pt_stages_linearise does, and records what is known of it. */
pt_outcome pt_newton_linearise(pt_newton *newton, const double *y, const double *f, double shift);

#endif
