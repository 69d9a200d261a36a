/* The equations of one implicit stage, or of several that depend on each other:
 *
 *     y_r = base_r + h sum_s a_rs f(t_s, y_s)
 *
 * A vector holds `dim` values for each stage in turn. */
#ifndef PT_NONLINEAR_STAGES_H
#define PT_NONLINEAR_STAGES_H

#include "base/outcome.h"
#include "linalg/lu.h"
#include "problem/jacobian.h"

/* A square block on the diagonal of a tableau. */
typedef struct pt_block {
    size_t stages;
    const double *a; /* a_rs is a[r * stride + s] */
    size_t stride;
} pt_block;

/* An approximation to the stages, and what follows from it. */
typedef struct pt_stage_values {
    double *y, *f;
    double *residual;   /* base + h A f - y */
    double *correction; /* Newton's */
} pt_stage_values;

/* In the units of pt_job.work. */
typedef struct pt_stage_costs {
    double iteration; /* a residual and a correction */
    double refresh;   /* the Jacobians and a factorisation */
} pt_stage_costs;

typedef struct pt_stages {
    pt_system *system; /* borrowed */
    pt_block block;
    size_t dim, size; /* of a stage, and of them all */
    pt_stage_costs costs;
    pt_jacobian *jacobians; /* one for each stage */
    pt_lu lu;
    double *scratch;
    double work; /* done so far */

    /* Set by the caller for each step. */
    double h;
    const double *times, *base;
} pt_stages;

pt_stage_costs pt_stages_costs(const pt_equations *equations, size_t count);

/* PARATIME_ERR_ARGUMENT if the matrix of `count` coupled stages would be too large. */
paratime_status pt_stages_check_size(const pt_equations *equations, size_t count);

/* Fills the zeroed `stages`, which the caller closes even after a failure. */
paratime_status pt_stages_open(pt_stages *stages, pt_system *system, pt_block block);
void pt_stages_close(pt_stages *stages);

/* Fills in f and the residual, and succeeds only if they are finite. */
pt_outcome pt_stages_evaluate(pt_stages *stages, const pt_stage_values *values);

/* Factorises the derivative of the equations at `y`. `f` is f there, or NULL. Finite differences
 * treat a component as no smaller than `least` times its scale. `shift` is added to the diagonal.
 */
pt_outcome pt_stages_refresh(pt_stages *stages, const double *y, const double *f, double least,
                             double shift);

/* Fills in the correction, from the residual and the latest factorisation. */
void pt_stages_correct(pt_stages *stages, const pt_stage_values *values);

/* h f at y + correction, found from the linearised equations. Another call of f would multiply the
 * rounding of y by the stiffness. */
void pt_stages_slopes(const pt_stages *stages, const pt_stage_values *values, double *slopes);

#endif
