/* df/du of a system: the user's, or by finite differences. */
#ifndef PT_PROBLEM_JACOBIAN_H
#define PT_PROBLEM_JACOBIAN_H

#include "linalg/matrix.h"
#include "problem/linear_part.h"

/* Differences move a value by this fraction of its size. The square root of the precision balances
 * truncation against rounding. */
#define PT_RELATIVE_MOVE 0x1p-26

typedef struct pt_jacobian {
    pt_matrix matrix;  /* read it with pt_matrix_entry, pt_matrix_apply and the like */
    pt_system *system; /* borrowed */
    /* Borrowed, and may be NULL. Differences move u_j by a small part of the larger of |u_j| and
     * this positive size. Default: the system's scales. */
    const double *sizes;
    double *u, *f, *moved_f; /* scratch for differences */

    bool is_kept; /* whether the matrix is constant and known, so that no evaluation changes it */
    pt_linear_part *linear_part; /* for the differences of a constant Jacobian; else NULL */
} pt_jacobian;

static inline pt_shape pt_jacobian_shape(const pt_equations *equations)
{
    if (!pt_has_structure(equations)) {
        return pt_dense_shape(equations->dim);
    }
    return (pt_shape){equations->dim, equations->banded, equations->lower, equations->upper,
                      equations->pattern};
}

static inline pt_linear_structure pt_linear_structure_of(const pt_equations *equations,
                                                         pt_stage_block block)
{
    const bool preconditioned =
        equations->preconditioner.solve != NULL || equations->own_solver.solve != NULL;
    return (pt_linear_structure){pt_jacobian_shape(equations), block, preconditioned};
}

/* Fills the zeroed `jacobian`, which the caller closes even after a failure. Refuses a dense one
 * that is too large. */
paratime_status pt_jacobian_open(pt_jacobian *jacobian, pt_system *system);
void pt_jacobian_close(pt_jacobian *jacobian);

/* Evaluates the matrix at (t, u), without allocating. `f` is f(t, u), or NULL if the caller does
 * not have it. Returns 0, or the code of the callback that failed: the Jacobian if the system has
 * one, else the right-hand side. Entries need not be finite: ask pt_matrix_is_finite. */
int pt_jacobian_evaluate(pt_jacobian *jacobian, double t, const double *u, const double *f);

/* The same, as an outcome that names the callback that failed. */
static inline pt_outcome pt_jacobian_update(pt_jacobian *jacobian, double t, const double *u,
                                            const double *f)
{
    const pt_equations *equations = &jacobian->system->equations;
    return pt_callback_outcome(equations->jacobian != NULL ? PT_CALLBACK_JACOBIAN : PT_CALLBACK_RHS,
                               pt_jacobian_evaluate(jacobian, t, u, f), t, equations->dim, u);
}

/* The same, with infinite entries set to zero. An infinite derivative, as of a square root at zero,
 * would make Newton's correction zero and hold the iterate there. */
pt_outcome pt_jacobian_for_newton(pt_jacobian *jacobian, double t, const double *u,
                                  const double *f);

/* A matrix is also called singular if it holds a NaN. If the Jacobian from (t, u) does, this names
 * the callback as the cause, and otherwise it returns `singular`. */
pt_outcome pt_jacobian_explain_singular(const pt_jacobian *jacobian, double t, const double *u,
                                        pt_outcome singular);

/* Folds the settings that decide how it is made, stored and solved with into a propagator's
 * fingerprint. */
uint64_t pt_jacobian_hash(uint64_t hash, const pt_equations *equations);

#endif
