/* The derivative of a propagator's map over one chunk, with respect to the state at its start.
 *
 * A fixed-step Runge-Kutta method is differentiated exactly, step by step. Any other propagator is
 * differentiated by finite differences of its results. */
#ifndef PT_PROPAGATOR_TANGENT_TANGENT_H
#define PT_PROPAGATOR_TANGENT_TANGENT_H

#include "linalg/operator.h"
#include "propagator/tangent/difference.h"
#include "propagator/tangent/linear_step.h"

/* For one thread at a time. */
typedef struct pt_tangent {
    pt_operator map;     /* the derivative over the chunk that pt_tangent_at chose */
    pt_stepper *stepper; /* a stepper of the propagator, which the owner may use too */
    size_t dim;          /* of the state */
    double t0, t1;       /* the ends of the chunk */
    const double *start; /* the state at t0; borrowed */

    /* For the exact derivative. */
    double longest_step; /* the propagator's step */
    pt_linear_step step; /* the latest step, and its derivative */
    double *u;           /* the state as it is advanced */

    /* For its transpose, which needs the steps in reverse order. They are recomputed from
     * checkpoints, so that memory grows only as the square root of their number. */
    size_t interval;     /* the steps from one checkpoint to the next */
    double *checkpoints; /* the state at each checkpoint */
    double *starts;      /* the state before each step of one interval */

    pt_differences differences; /* used if the derivative is not exact */
} pt_tangent;

/* Whether the propagator's steps can be differentiated exactly. */
bool pt_tangent_is_exact(const paratime_propagator *propagator);

/* Whether the derivative's norm is found faster from a dense matrix than by a Krylov method. */
bool pt_tangent_prefers_matrix(const paratime_propagator *propagator);

/* Fills the zeroed `tangent` for blocks of up to `columns` directions. Close it even after a
 * failure, and do not move it. To ask for a transpose, pass the `length` of the longest chunk, and
 * otherwise 0. Only an exact derivative has one, and only if its linear solver has. */
paratime_status pt_tangent_open(pt_tangent *tangent, const paratime_propagator *propagator,
                                size_t columns, double length);
void pt_tangent_close(pt_tangent *tangent);

/* For a propagator with no scales: tells finite differences the typical size of each component.
 * `sizes` is borrowed, and may be NULL. */
void pt_tangent_set_sizes(pt_tangent *tangent, const double *sizes, pt_belief belief);

/* The derivative over [t0, t1] at `start`, which is borrowed. It is valid until the next call. */
const pt_operator *pt_tangent_at(pt_tangent *tangent, double t0, double t1, const double *start);

#endif
