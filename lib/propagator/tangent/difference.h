/* Directional derivatives of any function of a state, by central differences. */
#ifndef PT_PROPAGATOR_TANGENT_DIFFERENCE_H
#define PT_PROPAGATOR_TANGENT_DIFFERENCE_H

#include "base/outcome.h"
#include "problem/problem.h"

enum {
    /* The most equations for which a dense matrix is built from differences. */
    PT_MAX_DIFFERENCED = 512
};

/* Whether the problem's Jacobian is worth having as a matrix. */
static inline bool pt_has_jacobian_matrix(const pt_equations *equations)
{
    return equations->banded || equations->jacobian != NULL || equations->dim <= PT_MAX_DIFFERENCED;
}

typedef struct pt_differences {
    pt_outcome (*evaluate)(void *data, const double *u, double *image);
    void *data;
    size_t dim;
    pt_norm norm; /* for its scales */
    double *moved, *ahead, *behind;
} pt_differences;

/* Allocates for a `differences` whose function is set. Close it even after a failure. */
paratime_status pt_differences_open(pt_differences *differences, size_t dim, const pt_norm *norm);
void pt_differences_close(pt_differences *differences);

/* Replaces each column of the finite block by the derivative at `u` in that direction. Where the
 * function has no value on one side of `u`, the difference is taken on the other. */
pt_outcome pt_differences_apply(pt_differences *differences, const double *u, double *block,
                                size_t columns);

#endif
