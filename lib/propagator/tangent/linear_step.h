/* One Runge-Kutta step, explicit or implicit, and its derivative. */
#ifndef PT_PROPAGATOR_TANGENT_LINEAR_STEP_H
#define PT_PROPAGATOR_TANGENT_LINEAR_STEP_H

#include "nonlinear/newton.h"
#include "propagator/propagator.h"

/* pt_jacobian_evaluate, with the blame for a failure on the right callback. */
static inline pt_outcome pt_evaluate_jacobian(pt_jacobian *jacobian, double t, const double *u,
                                              const double *f)
{
    const pt_equations *equations = &jacobian->system->equations;
    return pt_callback_outcome(equations->jacobian != NULL ? PT_CALLBACK_JACOBIAN : PT_CALLBACK_RHS,
                               pt_jacobian_evaluate(jacobian, t, u, f), t, equations->dim, u);
}

typedef struct pt_linear_step {
    const paratime_tableau *tableau;
    size_t dim;
    double h;
    pt_counts counts;
    pt_system system;
    pt_jacobian *jacobians; /* J_i, at the value Y_i of each stage */
    double *values;         /* Y_i */
    double *slopes;         /* f(Y_i) */
    double *block;          /* the derivative of one stage's value */
    double *slope_blocks;   /* those of all the slopes */
    /* Implicit methods only. */
    pt_stepper *guide; /* borrowed: shows Newton's method the root that the propagator takes */
    pt_newton newton;  /* for all the stages as one block; it owns the Jacobians */
    double *times, *base;
    double *coupled; /* a vector in the order of its matrix: by component, and then by stage */
} pt_linear_step;

/* Fills the zeroed `step` for blocks of up to `columns`. Close it even after a failure. `stepper`
 * belongs to the same fixed-step propagator. */
paratime_status pt_linear_step_open(pt_linear_step *step, const paratime_propagator *propagator,
                                    pt_stepper *stepper, size_t columns);
void pt_linear_step_close(pt_linear_step *step);

/* Takes `u` through step `index`, and keeps the derivative of that step. */
pt_outcome pt_linear_step_take(pt_linear_step *step, const pt_steps *steps, size_t index,
                               double *u);

/* Multiply a block by that derivative, and a vector by its transpose, in place. */
void pt_linear_step_apply(pt_linear_step *step, double *block, size_t columns);
void pt_linear_step_apply_transpose(pt_linear_step *step, double *v);

#endif
