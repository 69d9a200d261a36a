/* LU factorisation of I - gamma J, for a complex gamma and a real J that is dense or banded. Only
 * pt_complex_lu_open allocates. */
#ifndef PT_LINALG_COMPLEX_LU_H
#define PT_LINALG_COMPLEX_LU_H

#include "linalg/complex_number.h"
#include "linalg/lapack_lu.h"
#include "linalg/matrix.h"

typedef struct pt_complex_lu {
    pt_shape shape;        /* of J */
    pt_complex *values;    /* the factors, in LAPACK's layout */
    size_t rows;           /* that are stored for each column: LAPACK's leading dimension */
    size_t origin, stride; /* entry (i, j) is values[origin + i + j * stride] */
    int *pivots;         /* the row that each row was swapped with; NULL if LAPACK does the work */
    pt_lapack_lu lapack; /* open if it does */
} pt_complex_lu;

/* Fills the zeroed `lu`, which the caller closes even after a failure. */
paratime_status pt_complex_lu_open(pt_complex_lu *lu, pt_shape shape);
void pt_complex_lu_close(pt_complex_lu *lu);

/* False if a pivot is zero or not finite. */
bool pt_complex_lu_factorise(pt_complex_lu *lu, pt_complex gamma, const pt_matrix *jacobian);

/* Overwrites b with the x of (I - gamma J) x = b. */
void pt_complex_lu_solve(const pt_complex_lu *lu, pt_complex *b);

#endif
