#include "linalg/lu.h"

#include <math.h>

#include <lapacke.h>

#include "linalg/blas.h"

paratime_status pt_lu_open(pt_lu *lu, pt_shape shape)
{
    lu->shape = shape;
    PT_TRY(pt_matrix_open(&lu->matrix, pt_lu_shape(shape), PARATIME_COLUMN_MAJOR,
                          "an LU factorisation"));
    PT_NEW(lu->pivots, shape.order, "pivots");
    if (pt_lu_needs_lapack(shape)) {
        pt_blas_hold();
        lu->lapack = true;
    }
    return PARATIME_OK;
}

void pt_lu_close(pt_lu *lu)
{
    if (lu->lapack) {
        pt_blas_release();
    }
    pt_matrix_close(&lu->matrix);
    free(lu->pivots);
    *lu = (pt_lu){0};
}

/* ---- Small matrices and narrow bands. ---- */

typedef double scalar;
typedef pt_lu factorisation;

static double *column_of(const pt_lu *lu, size_t j)
{
    return pt_matrix_at(&lu->matrix, 0, j);
}

static double magnitude(double x)
{
    return fabs(x);
}

static double reciprocal_of(double x)
{
    return 1 / x;
}

static double product(double x, double y)
{
    return x * y;
}

static double difference(double x, double y)
{
    return x - y;
}

#include "linalg/lu_loops.h"

static void own_solve_transpose(const pt_lu *lu, double *b)
{
    const pt_shape *shape = &lu->matrix.shape;
    for (size_t k = 0; k < shape->order; k++) {
        const double *column = column_of(lu, k);
        for (size_t i = pt_shape_column(shape, k).first; i < k; i++) {
            b[k] -= column[i] * b[i];
        }
        b[k] *= column[k];
    }
    for (size_t k = shape->order; k-- > 0;) {
        const double *column = column_of(lu, k);
        for (size_t i = k + 1; i < pt_shape_column(shape, k).end; i++) {
            b[k] -= column[i] * b[i];
        }
        swap(b, k, (size_t)lu->pivots[k]);
    }
}

/* ---- Larger matrices, by LAPACK. pt_shape_check has made sure that the sizes fit in int. ---- */

static bool lapack_factorise(pt_lu *lu)
{
    const int n = (int)lu->shape.order;
    const int lower = (int)lu->shape.lower;
    const int upper = (int)lu->shape.upper;
    pt_blas_enter();
    const int info =
        lu->shape.banded
            ? LAPACKE_dgbtrf_work(LAPACK_COL_MAJOR, n, n, lower, upper, lu->matrix.values,
                                  2 * lower + upper + 1, lu->pivots)
            : LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, n, n, lu->matrix.values, n, lu->pivots);
    pt_blas_leave();
    bool regular = info == 0;
    for (size_t k = 0; regular && k < lu->shape.order; k++) {
        regular = isfinite(column_of(lu, k)[k]);
    }
    return regular;
}

static void lapack_solve(const pt_lu *lu, char transpose, double *b)
{
    const int n = (int)lu->shape.order;
    const int lower = (int)lu->shape.lower;
    const int upper = (int)lu->shape.upper;
    pt_blas_enter();
    if (lu->shape.banded) {
        LAPACKE_dgbtrs_work(LAPACK_COL_MAJOR, transpose, n, lower, upper, 1, lu->matrix.values,
                            2 * lower + upper + 1, lu->pivots, b, n);
    } else {
        LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, transpose, n, 1, lu->matrix.values, n, lu->pivots, b,
                            n);
    }
    pt_blas_leave();
}

bool pt_lu_factorise(pt_lu *lu)
{
    return lu->lapack ? lapack_factorise(lu) : own_factorise(lu);
}

bool pt_lu_determinant_is_positive(const pt_lu *lu)
{
    const size_t first_row = lu->lapack ? 1 : 0;
    bool positive = true;
    for (size_t k = 0; k < lu->shape.order; k++) {
        const bool swapped = (size_t)lu->pivots[k] != first_row + k;
        positive ^= swapped != (column_of(lu, k)[k] < 0);
    }
    return positive;
}

void pt_lu_solve(const pt_lu *lu, double *b)
{
    if (lu->lapack) {
        lapack_solve(lu, 'N', b);
    } else {
        own_solve(lu, b);
    }
}

void pt_lu_solve_transpose(const pt_lu *lu, double *b)
{
    if (lu->lapack) {
        lapack_solve(lu, 'T', b);
    } else {
        own_solve_transpose(lu, b);
    }
}
