/* df/du of a system: the user's, or by finite differences.
 *
 * Differences move each component by a small part of its value or of a typical size, whichever is
 * larger. If the user gave no scales, that size is a guess. So the matrix is then tested against
 * one more difference, and the columns that may be at fault are found again by a search. */
#ifndef PT_PROBLEM_JACOBIAN_H
#define PT_PROBLEM_JACOBIAN_H

#include "problem/jacobian_state.h"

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
