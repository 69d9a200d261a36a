/* Stage equations with a constant Jacobian, which one linear solve satisfies: see
 * pt_stage_costs.one_solve.
 *
 * The factorisation is kept from job to job. It depends only on the Jacobian and on
 * pt_stages.matrix_h, so a result does not show whether it was kept or made anew. Nor does the work
 * that is counted, which leaves it out. */
#ifndef PT_NONLINEAR_LINEAR_STAGES_H
#define PT_NONLINEAR_LINEAR_STAGES_H

#include "nonlinear/stages.h"

/* The step size for the matrix, when [t0, t1] is crossed in `count` steps of at most `longest`. It
 * is nearly theirs, and as a rule the same for spans that differ only by rounding. */
double pt_matrix_step(double t0, double t1, size_t count, double longest);

/* Sets the linear solver up at the evaluated `values`, unless the kept matrix will do. */
pt_outcome pt_linear_stages_prepare(pt_stages *stages, const pt_stage_values *values);

/* Fills in `values` from the guess `values->y`, so that y + correction solves the equations. After
 * a failure that is not fatal, Newton's method may still succeed. */
pt_outcome pt_linear_stages_solve(pt_stages *stages, const pt_stage_values *values);

#endif
