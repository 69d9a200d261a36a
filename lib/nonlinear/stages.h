/* The equations of one implicit stage, or of several that depend on each other:
 *
 *     y_r = base_r + h sum_s a_rs f(t_s, y_s)
 *
 * This file evaluates and linearises them, and newton.h solves them. A vector holds `dim` values
 * for each stage in turn. */
#ifndef PT_NONLINEAR_STAGES_H
#define PT_NONLINEAR_STAGES_H

#include "linalg/linear_solver.h"
#include "problem/jacobian.h"

/* The cost model's unit is one component of a typical right-hand side. It takes as long as this
 * many floating-point operations of linear algebra. */
#define PT_FLOPS_PER_EQUATION 8.0

/* Adds to `*work` what an iterative solver has counted since the last call. */
static inline void pt_take_counted_work(pt_linear_solver *solver, double *work)
{
    if (solver->counted_flops != 0) {
        *work += solver->counted_flops / PT_FLOPS_PER_EQUATION;
        solver->counted_flops = 0;
    }
}

/* An approximation to the stages, and what follows from it. */
typedef struct pt_stage_values {
    double *y;          /* the approximation */
    double *f;          /* the right-hand side there */
    double *residual;   /* base + h A f - y */
    double *correction; /* Newton's correction to y */
} pt_stage_values;

/* Estimates of work, in evaluations of one component of the right-hand side. */
typedef struct pt_stage_costs {
    double iteration; /* a residual and a correction */
    double linearise; /* the Jacobians and the linear solver's set-up */
    double setup;     /* the set-up's part of that */
    /* The part of `iteration` that is a guess at an iterative solve. Counts of work leave it out,
     * and take what the solver has counted. */
    double guessed;
    bool
        one_solve; /* whether the Jacobian is constant and the solver direct, so that one will do */
} pt_stage_costs;

typedef struct pt_stages {
    pt_system *system;        /* borrowed */
    pt_stage_block block;     /* the coefficients a_rs */
    size_t dim;               /* the values in one stage */
    size_t size;              /* the values in all the stages */
    pt_stage_costs costs;     /* of each call */
    double work;              /* the sum of the costs so far */
    pt_linear_solver *solver; /* of the kind that the problem names */

    /* The fraction of the largest component below which the solver gives the others no digits of
     * their own. 0 for a factorisation. */
    double resolution;

    /* NULL unless the solver needs matrices. */
    pt_jacobian *jacobians;     /* one for each stage */
    const pt_matrix **matrices; /* points to their matrices, for the solver */

    double factorised_h; /* the `matrix_h` of a factorisation that is being kept; else 0 */

    /* Set by the caller for each step. */
    double matrix_h;     /* for linear_stages.h: pt_matrix_step, or 0 for the step size itself */
    double h;            /* the step size */
    const double *times; /* t_s */
    const double *base;  /* base_r */
    const double *sizes, *residual_sizes; /* for the pt_linearisation; may stay NULL */
} pt_stages;

pt_stage_costs pt_stages_costs(const pt_equations *equations, pt_stage_block block);

/* Whether the linear solver spreads the error of large components over small ones. */
bool pt_solver_mixes_components(const pt_equations *equations, pt_stage_block block);

/* PARATIME_ERR_ARGUMENT if the problem's linear solver cannot serve the block, for example because
 * its matrix would be too large. */
paratime_status pt_stages_check(const pt_equations *equations, pt_stage_block block);

/* Fills the zeroed `stages`, which the caller closes even after a failure. The block has passed
 * pt_stages_check. */
paratime_status pt_stages_open(pt_stages *stages, pt_system *system, pt_stage_block block);
void pt_stages_close(pt_stages *stages);

/* Fills in f and the residual, and succeeds only if they are finite. */
pt_outcome pt_stages_evaluate(pt_stages *stages, const pt_stage_values *values);

/* Sets the linear solver up for the derivative of the equations at `y`, with `shift` added to the
 * diagonal. `f` is the right-hand side at `y`, or NULL. */
pt_outcome pt_stages_linearise(pt_stages *stages, const double *y, const double *f,
                               pt_differencing how, double shift);

/* Writes the size of the terms that each equation sums, as far as the latest linearisation shows
 * them. Their rounding is the noise in the residual. The linear solver is one that needs matrices.
 */
void pt_stages_terms(const pt_stages *stages, const pt_stage_values *values, double *terms);

/* Adds the step's time to a linear solver's failure, unless it is a callback's, which has one. */
static inline pt_outcome pt_stages_timed(const pt_stages *stages, pt_outcome outcome)
{
    return pt_succeeded(outcome) ? PT_SUCCESS : pt_with_time(outcome, stages->times[0]);
}

/* Solves M x = b for the matrix M of the latest linearisation. The vectors do not overlap. */
static inline pt_outcome pt_stages_solve(pt_stages *stages, const double *b, double *x)
{
    const pt_outcome outcome = stages->solver->methods->solve(stages->solver, b, x);
    pt_take_counted_work(stages->solver, &stages->work);
    return pt_stages_timed(stages, outcome);
}

/* The same for M^T, if the linear solver offers it. */
static inline pt_outcome pt_stages_solve_transpose(pt_stages *stages, const double *b, double *x)
{
    return pt_stages_timed(stages, stages->solver->methods->solve_transpose(stages->solver, b, x));
}

/* Fills in the correction, from the residual and the latest linearisation. */
static inline pt_outcome pt_stages_correct(pt_stages *stages, const pt_stage_values *values)
{
    return pt_stages_solve(stages, values->residual, values->correction);
}

/* Writes h f at y + correction, found from the linearised equations. Calling f there would multiply
 * the rounding error of y by the stiffness. */
pt_outcome pt_stages_slopes(pt_stages *stages, const pt_stage_values *values, double *slopes);

#endif
