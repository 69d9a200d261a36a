#include "linalg/qr.h"

#include "base/memory.h"
#include "base/vector.h"
#include "linalg/blas.h"
#include "linalg/lapack_integers.h"
#include "linalg/lapack_routines.h"

paratime_status pt_qr_open(pt_qr *qr, size_t rows, size_t columns)
{
    PT_TRY(pt_lapack_check_integers());
    PT_NEW(qr->diagonal, 3 * columns, "a QR factorisation");
    qr->rows = rows;
    qr->columns = columns;
    qr->reflectors = qr->diagonal + columns;
    qr->work = qr->reflectors + columns;
    pt_blas_hold();
    return PARATIME_OK;
}

void pt_qr_close(pt_qr *qr)
{
    if (qr->diagonal != NULL) {
        pt_blas_release();
    }
    free(qr->diagonal);
    qr->diagonal = NULL;
}

/* LAPACK is column-major and sees the block's transpose, so this asks it for an LQ factorisation.
 * Neither call can fail once its sizes are valid. */
void pt_qr_orthonormalise(pt_qr *qr, double *block)
{
    const void *m = PT_LAPACK_SIZE(qr->columns);
    const void *n = PT_LAPACK_SIZE(qr->rows);
    pt_lapack_integer info = {0};
    pt_blas_enter();
    dgelqf_(m, n, block, m, qr->reflectors, qr->work, m, &info);
    pt_copy_strided(qr->columns, block, qr->columns + 1, qr->diagonal, 1);
    dorglq_(m, n, m, block, m, qr->reflectors, qr->work, m, &info);
    pt_blas_leave();
}
