/* LU factorisation with partial pivoting, dense or banded. Only pt_lu_open allocates. */
#ifndef PT_LINALG_LU_H
#define PT_LINALG_LU_H

#include "linalg/lapack_lu.h"
#include "linalg/matrix.h"

typedef struct pt_lu {
    /* Column-major. The caller clears it and fills it through pt_matrix_at before each
     * factorisation, which overwrites it. Its band is wider than `shape`, for fill-in. */
    pt_matrix matrix;
    pt_shape shape;      /* of the matrix before it is factorised */
    int *pivots;         /* the row that each row was swapped with; NULL if LAPACK does the work */
    pt_lapack_lu lapack; /* open if it does */
} pt_lu;

/* The shape of the factors. Row swaps widen a band. */
static inline pt_shape pt_lu_shape(pt_shape shape)
{
    shape.upper += shape.banded ? shape.lower : 0;
    return shape;
}

/* With fewer diagonals below the main one, plain loops are faster than OpenBLAS, whose calls also
 * take a lock that all threads share. */
static inline bool pt_lu_needs_lapack(pt_shape shape)
{
    return shape.lower > 31;
}

/* Fills the zeroed `lu`, which the caller closes even after a failure. */
paratime_status pt_lu_open(pt_lu *lu, pt_shape shape);
void pt_lu_close(pt_lu *lu);

/* False if a pivot is zero or not finite. */
bool pt_lu_factorise(pt_lu *lu);

/* The sign of the determinant, after a factorisation that succeeded. */
bool pt_lu_determinant_is_positive(const pt_lu *lu);

/* Overwrites b with the x of M x = b, or of M^T x = b. */
void pt_lu_solve(const pt_lu *lu, double *b);
void pt_lu_solve_transpose(const pt_lu *lu, double *b);

#endif
