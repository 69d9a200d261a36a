#include "linalg/svd.h"

#include "base/memory.h"
#include "base/vector.h"
#include "linalg/blas.h"
#include "linalg/lapack_integers.h"
#include "linalg/lapack_routines.h"

/* LAPACK needs at least 5 values of scratch for each row. Its block size, and so its rounding,
 * depends on how many it gets, so the number is fixed. */
enum {
    WORK_PER_ROW = 72
};

paratime_status pt_svd_open(pt_svd *svd, size_t order)
{
    PT_TRY(pt_lapack_check_integers());
    PT_NEW(svd->matrix, order * (order + 1 + WORK_PER_ROW), "a singular value decomposition");
    svd->values = svd->matrix + order * order;
    svd->work = svd->values + order;
    pt_blas_hold();
    return PARATIME_OK;
}

void pt_svd_close(pt_svd *svd)
{
    if (svd->matrix != NULL) {
        pt_blas_release();
    }
    free(svd->matrix);
    svd->matrix = NULL;
}

double pt_svd_norm(pt_svd *svd, size_t n)
{
    if (!pt_all_finite(n * n, svd->matrix)) {
        return INFINITY;
    }
    const double frobenius = pt_euclidean_norm(n * n, svd->matrix);
    if (n == 1 || frobenius == 0) {
        return frobenius;
    }
    const void *order = PT_LAPACK_SIZE(n);
    const void *one = PT_LAPACK_SIZE(1);
    pt_lapack_integer info = {0};
    pt_blas_enter();
    dgesvd_("N", "N", order, order, svd->matrix, order, svd->values, NULL, one, NULL, one,
            svd->work, PT_LAPACK_SIZE(WORK_PER_ROW * n), &info, 1, 1);
    pt_blas_leave();
    /* Should the iteration ever fail to converge, the Frobenius norm is an upper bound. */
    return pt_from_lapack(&info, 0) == 0 ? svd->values[0] : frobenius;
}
