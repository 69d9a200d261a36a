#include "linalg/cholesky.h"

#include <lapacke.h>

#include "linalg/blas.h"

size_t pt_cholesky(size_t order, double *matrix)
{
    const lapack_int n = (lapack_int)order;
    pt_blas_hold();
    pt_blas_enter();
    const lapack_int minor = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', n, matrix, n);
    pt_blas_leave();
    pt_blas_release();
    return (size_t)minor;
}
