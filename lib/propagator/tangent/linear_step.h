/* One Runge-Kutta step, explicit or implicit, and its derivative with respect to the state. */
#ifndef PT_PROPAGATOR_TANGENT_LINEAR_STEP_H
#define PT_PROPAGATOR_TANGENT_LINEAR_STEP_H

#include "nonlinear/newton.h"
#include "propagator/propagator.h"

typedef struct pt_linear_step {
    const paratime_tableau *tableau; /* borrowed from the propagator */
    size_t dim;                      /* of the state */
    double h;                        /* the size of the latest step */
    pt_system system;                /* the problem */
    pt_counts counts;                /* where `system` counts its calls; not reported */
    pt_jacobian *jacobians;          /* J_i, at the value Y_i of each stage */
    pt_differencing how;             /* for those that come from finite differences */
    double *values;                  /* Y_i */
    double *slopes;                  /* f(Y_i), or h f(Y_i) for an implicit method */
    double *block;                   /* the derivative of one stage's value, for each direction */
    double *slope_blocks;            /* the derivative of each stage's slope, for each direction */

    /* Implicit methods only. */
    /* Borrowed, and NULL for an explicit method. Newton's method starts from this stepper's result,
     * so that it finds the root that the propagator finds. */
    pt_stepper *stepper;
    pt_newton newton; /* solves all the stages as one block, and owns `jacobians` */
    double *times;    /* of the stages, and the allocation behind the arrays below */
    double *base;     /* the state at the start of the step, once for each stage */
    double *b, *x;    /* the right-hand side and the solution of a linear system for all stages */
} pt_linear_step;

/* Fills the zeroed `step` for blocks of up to `columns` directions. Close it even after a failure.
 * `stepper` belongs to `propagator`, for which pt_tangent_is_exact holds. */
paratime_status pt_linear_step_open(pt_linear_step *step, const paratime_propagator *propagator,
                                    pt_stepper *stepper, size_t columns);
void pt_linear_step_close(pt_linear_step *step);

/* Advances `u` by step `index`, and keeps what the derivative of that step needs. */
pt_outcome pt_linear_step_take(pt_linear_step *step, const pt_steps *steps, size_t index,
                               double *u);

/* Multiplies a block of directions by that derivative, in place. */
pt_outcome pt_linear_step_apply(pt_linear_step *step, double *block, size_t columns);

/* False for an implicit method whose linear solver has no transposed solve. */
bool pt_linear_step_has_transpose(const pt_linear_step *step);

/* Multiplies a vector by the derivative's transpose, in place. */
pt_outcome pt_linear_step_apply_transpose(pt_linear_step *step, double *v);

#endif
