/* Directional derivatives of any function of a state, by central differences.
 *
 * With scales, a difference moves each component by a millionth of its value or scale. Without
 * them, a third point shows whether that suits the function, and if not, a search finds what does.
 */
#ifndef PT_PROPAGATOR_TANGENT_DIFFERENCE_H
#define PT_PROPAGATOR_TANGENT_DIFFERENCE_H

#include "linalg/lu_solver.h"
#include "problem/increment.h"
#include "problem/problem.h"

enum {
    /* The most equations for which a dense matrix is built from differences. */
    PT_MAX_DIFFERENCED = 512
};

/* Whether the Jacobian is cheap enough to form as a matrix, rather than to apply by differences. */
static inline bool pt_has_jacobian_matrix(const pt_equations *equations)
{
    if (pt_is_split(equations)) {
        return equations->sum_solver == &pt_lu_solver && equations->dim <= PT_MAX_DIFFERENCED;
    }
    return pt_declares_matrix(equations) || equations->dim <= PT_MAX_DIFFERENCED;
}

typedef struct pt_differences {
    /* The function, which the caller sets: writes its value at `u` to `image`. */
    pt_outcome (*evaluate)(void *data, const double *u, double *image);
    void *data;  /* its first argument */
    bool is_map; /* whether its value is a state, in the units of its argument */

    /* Without scales, the caller may set these at any time. */
    const double *sizes; /* borrowed: the typical size of each component; NULL for a guess */
    pt_belief belief;    /* for the search */

    size_t dim;             /* of its argument and of its value */
    pt_norm norm;           /* only the scales are used */
    double *moved;          /* the perturbed state, and the allocation behind the arrays below */
    double *ahead, *behind; /* the function's values on either side of the state */
    double *between;        /* and halfway to `ahead` */
    double *centre;         /* and at the state itself, or NaN */
    double *own_sizes;      /* of each component, whatever its unit and origin; 0 if it has none */
    double *magnitudes;     /* the larger of that and its absolute value */
    pt_increment_search search; /* open only without scales */
} pt_differences;

/* Allocates for a `differences` whose function is set. Close it even after a failure. */
paratime_status pt_differences_open(pt_differences *differences, size_t dim, const pt_norm *norm);
void pt_differences_close(pt_differences *differences);

/* Replaces each column of the finite block by the derivative at `u` in that direction. Where the
 * function has no value on one side of `u`, the difference is taken on the other. */
pt_outcome pt_differences_apply(pt_differences *differences, const double *u, double *block,
                                size_t columns);

#endif
