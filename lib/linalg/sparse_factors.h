/* One worker's LU factors of a sparse matrix, with pivots on the diagonal. KLU computes them in a
 * copy of the shared layout, which needs no allocation. */
#ifndef PT_LINALG_SPARSE_FACTORS_H
#define PT_LINALG_SPARSE_FACTORS_H

#include "linalg/sparse_layout.h"

typedef struct pt_sparse_factors {
    const pt_sparse_layout *layout; /* borrowed */
    klu_numeric *klu;               /* its indices are the layout's, and its values are its own */
    bool copied;                    /* whether `klu` has its copy of the layout yet */

    /* Only if the layout has panels. */
    pt_extracted scratch;
    double *lower, *upper; /* the panels' values */
    double *vector;        /* scratch, by position */
} pt_sparse_factors;

/* Fills the zeroed `factors`. Close it even after a failure. The memory is left untouched until the
 * first factorisation, so that a call opens the factors of many workers quickly. */
paratime_status pt_sparse_factors_open(pt_sparse_factors *factors, const pt_sparse_layout *layout);
void pt_sparse_factors_close(pt_sparse_factors *factors);

/* Factorises the matrix that has these values in the layout's columns. False if a pivot is zero. */
bool pt_sparse_factors_compute(pt_sparse_factors *factors, double *values);

/* Solves M x = b, if the layout has panels. `x` may be `b`. */
void pt_sparse_factors_solve(pt_sparse_factors *factors, const double *b, double *x);

#endif
