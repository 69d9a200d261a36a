#include "linalg/lapack_lu.h"

#include "base/memory.h"
#include "linalg/blas.h"
#include "linalg/lapack_integers.h"
#include "linalg/lapack_routines.h"

paratime_status pt_lapack_lu_open(pt_lapack_lu *lu, pt_shape shape, bool is_complex)
{
    PT_TRY(pt_lapack_check_integers());
    pt_lapack_integer *pivots = NULL;
    PT_NEW(pivots, shape.order, "pivots");
    *lu = (pt_lapack_lu){.shape = shape, .is_complex = is_complex, .pivots = pivots};
    pt_blas_hold();
    return PARATIME_OK;
}

void pt_lapack_lu_close(pt_lapack_lu *lu)
{
    if (lu->pivots != NULL) {
        pt_blas_release();
    }
    free(lu->pivots);
    lu->pivots = NULL;
}

static size_t band_rows(const pt_shape *shape)
{
    return 2 * shape->lower + shape->upper + 1;
}

bool pt_lapack_lu_factorise(pt_lapack_lu *lu, void *values)
{
    const pt_shape *shape = &lu->shape;
    const void *n = PT_LAPACK_SIZE(shape->order);
    pt_lapack_integer info = {0};
    pt_blas_enter();
    if (shape->banded) {
        pt_gbtrf *gbtrf = lu->is_complex ? zgbtrf_ : dgbtrf_;
        gbtrf(n, n, PT_LAPACK_SIZE(shape->lower), PT_LAPACK_SIZE(shape->upper), values,
              PT_LAPACK_SIZE(band_rows(shape)), lu->pivots, &info);
    } else {
        pt_getrf *getrf = lu->is_complex ? zgetrf_ : dgetrf_;
        getrf(n, n, values, n, lu->pivots, &info);
    }
    pt_blas_leave();
    return pt_from_lapack(&info, 0) == 0;
}

size_t pt_lapack_lu_pivot(const pt_lapack_lu *lu, size_t k)
{
    return (size_t)pt_from_lapack(lu->pivots, k) - 1;
}

void pt_lapack_lu_solve(const pt_lapack_lu *lu, const void *values, bool transpose, void *b)
{
    const pt_shape *shape = &lu->shape;
    const char *letter = transpose ? "T" : "N";
    const void *n = PT_LAPACK_SIZE(shape->order);
    const void *one = PT_LAPACK_SIZE(1);
    pt_lapack_integer info = {0};
    pt_blas_enter();
    if (shape->banded) {
        pt_gbtrs *gbtrs = lu->is_complex ? zgbtrs_ : dgbtrs_;
        gbtrs(letter, n, PT_LAPACK_SIZE(shape->lower), PT_LAPACK_SIZE(shape->upper), one, values,
              PT_LAPACK_SIZE(band_rows(shape)), lu->pivots, b, n, &info, 1);
    } else {
        pt_getrs *getrs = lu->is_complex ? zgetrs_ : dgetrs_;
        getrs(letter, n, one, values, n, lu->pivots, b, n, &info, 1);
    }
    pt_blas_leave();
}
