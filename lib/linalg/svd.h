/* The 2-norm of a small matrix, by LAPACK's singular value decomposition. */
#ifndef PT_LINALG_SVD_H
#define PT_LINALG_SVD_H

#include <stddef.h>

#include <paratime/status.h>

/* The workspace for matrices up to some order, for one thread at a time. It holds BLAS to one
 * thread while it is open. */
typedef struct pt_svd {
    double *matrix; /* the caller writes a matrix here, by rows or by columns */
    double *values; /* its singular values */
    double *work;   /* LAPACK's scratch */
} pt_svd;

/* Fills the zeroed `svd`, which the caller closes even after a failure. */
paratime_status pt_svd_open(pt_svd *svd, size_t order);
void pt_svd_close(pt_svd *svd);

/* The norm of the n x n matrix in `svd->matrix`, which is overwritten. Infinite unless all its
 * entries are finite. */
double pt_svd_norm(pt_svd *svd, size_t n);

#endif
