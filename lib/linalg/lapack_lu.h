/* LAPACK's LU factorisation: dense or banded, and real or complex. */
#ifndef PT_LINALG_LAPACK_LU_H
#define PT_LINALG_LAPACK_LU_H

#include "linalg/matrix.h"

typedef struct pt_lapack_lu {
    pt_shape shape;  /* of the matrix before it is factorised */
    bool is_complex; /* whether the values are pt_complex, rather than double */
    void *pivots;    /* in LAPACK's integers; NULL unless this is open */
} pt_lapack_lu;

/* Fills the zeroed `lu`, for a shape that has passed pt_shape_check. It holds BLAS to one thread
 * while it is open. */
paratime_status pt_lapack_lu_open(pt_lapack_lu *lu, pt_shape shape, bool is_complex);

/* Also right for a zeroed `lu`. */
void pt_lapack_lu_close(pt_lapack_lu *lu);

/* `values` are column-major, and a band has `lower` more rows above it. False if a pivot is zero.
 */
bool pt_lapack_lu_factorise(pt_lapack_lu *lu, void *values);

/* The row that row k was swapped with. Both count from 0. */
size_t pt_lapack_lu_pivot(const pt_lapack_lu *lu, size_t k);

/* Overwrites b with the x of M x = b, or of M^T x = b. */
void pt_lapack_lu_solve(const pt_lapack_lu *lu, const void *values, bool transpose, void *b);

#endif
