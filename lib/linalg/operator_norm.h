/* The 2-norms of linear operators, in the state's scaled units: |S^-1 M S| for S = diag(scales).
 * Small operators are formed as dense matrices, and large ones are estimated by a Krylov method. */
#ifndef PT_LINALG_OPERATOR_NORM_H
#define PT_LINALG_OPERATOR_NORM_H

#include "linalg/operator.h"
#include "linalg/svd.h"

enum {
    /* Up to this dimension, forming the matrix is always faster than the Krylov method. */
    PT_MAX_FORMED = 128
};

/* The workspace, for one thread at a time. */
typedef struct pt_norm_estimator {
    size_t dim;           /* of the operators */
    const double *scales; /* borrowed; NULL for all 1 */
    pt_svd svd;           /* finds the norm of a dense or projected matrix */

    /* Dense only: the matrices of the latest two operators, row-major and not scaled. */
    double *first, *second;

    /* Krylov only. */
    double *basis;      /* orthonormal vectors that span the subspace */
    double *images;     /* orthonormal vectors that span its image */
    double *projection; /* the operator in those two bases, by columns */
    double *scratch;    /* one vector */
} pt_norm_estimator;

/* Fills the zeroed `estimator`, which the caller closes even after a failure. A `dense` one applies
 * operators to blocks of `dim` columns, and a Krylov one to single vectors. */
paratime_status pt_norm_estimator_open(pt_norm_estimator *estimator, size_t dim,
                                       const double *scales, bool dense);
void pt_norm_estimator_close(pt_norm_estimator *estimator);

/* Writes |first|, |second| and |first - second| to whichever of the three pointers is not NULL.
 * `second` may be NULL if nothing needs it. A norm is infinite if anything overflows. */
pt_outcome pt_operator_norms(pt_norm_estimator *estimator, const pt_operator *first,
                             const pt_operator *second, double *first_norm, double *second_norm,
                             double *difference_norm);

#endif
