#include "linalg/cholesky.h"

#include <math.h>

#include "base/error.h"
#include "linalg/blas.h"
#include "linalg/lapack_integers.h"
#include "linalg/lapack_routines.h"

paratime_status pt_cholesky(size_t order, double *matrix, size_t *minor)
{
    PT_TRY(pt_lapack_check_integers());
    const void *n = PT_LAPACK_SIZE(order);
    pt_lapack_integer info = {0};
    pt_blas_hold();
    pt_blas_enter();
    dpotrf_("L", n, matrix, n, &info, 1);
    pt_blas_leave();
    pt_blas_release();
    *minor = (size_t)pt_from_lapack(&info, 0);

    /* The factor of an indefinite matrix can overflow, and OpenBLAS takes NaN for a positive pivot.
     */
    const size_t accepted = *minor == 0 ? order : *minor - 1;
    for (size_t k = 0; k < accepted; k++) {
        if (!isfinite(matrix[k * order + k])) {
            *minor = k + 1;
            break;
        }
    }
    return PARATIME_OK;
}
