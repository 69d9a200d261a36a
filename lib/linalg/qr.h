/* Orthonormalises a block of vectors by LAPACK's QR factorisation. */
#ifndef PT_LINALG_QR_H
#define PT_LINALG_QR_H

#include <stddef.h>

#include <paratime/status.h>

/* The workspace, for one thread at a time. It holds BLAS to one thread while it is open. */
typedef struct pt_qr {
    size_t rows, columns; /* of the blocks */
    double *diagonal;     /* of R in the latest factorisation, and the allocation behind the rest */
    double *reflectors;   /* the factors of the Householder reflections */
    double *work;         /* LAPACK's scratch */
} pt_qr;

/* Fills the zeroed `qr`, for 1 <= columns <= rows with a product of at most INT_MAX. */
paratime_status pt_qr_open(pt_qr *qr, size_t rows, size_t columns);

/* Also right for a zeroed `qr`. */
void pt_qr_close(pt_qr *qr);

/* Replaces the finite, row-major `block` by the Q of block = Q R, and sets `qr->diagonal`. */
void pt_qr_orthonormalise(pt_qr *qr, double *block);

#endif
