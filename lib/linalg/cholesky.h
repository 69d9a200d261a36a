/* The Cholesky factorisation, by LAPACK. */
#ifndef PT_LINALG_CHOLESKY_H
#define PT_LINALG_CHOLESKY_H

#include <stddef.h>

/* Overwrites one triangle of a symmetric matrix with its Cholesky factor. Returns 0 if the matrix
 * is positive definite, and otherwise the order of the first leading minor that is not positive. */
size_t pt_cholesky(size_t order, double *matrix);

#endif
