/* The Cholesky factorisation, by LAPACK. */
#ifndef PT_LINALG_CHOLESKY_H
#define PT_LINALG_CHOLESKY_H

#include <stddef.h>

#include <paratime/status.h>

/* Overwrites one triangle of a symmetric matrix with its Cholesky factor. Sets `minor` to 0 if the
 * matrix is positive definite, and otherwise to the order of the first leading minor that is not
 * positive. */
paratime_status pt_cholesky(size_t order, double *matrix, size_t *minor);

#endif
