#include "linalg/lu.h"

#include <math.h>

paratime_status pt_lu_open(pt_lu *lu, pt_shape shape)
{
    lu->shape = shape;
    PT_TRY(pt_matrix_open(&lu->matrix, pt_lu_shape(shape), PARATIME_COLUMN_MAJOR,
                          "an LU factorisation"));
    if (pt_lu_needs_lapack(shape)) {
        return pt_lapack_lu_open(&lu->lapack, shape, false);
    }
    PT_NEW(lu->pivots, shape.order, "pivots");
    return PARATIME_OK;
}

void pt_lu_close(pt_lu *lu)
{
    pt_lapack_lu_close(&lu->lapack);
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

/* ---- Larger matrices, by LAPACK. ---- */

static bool lapack_factorise(pt_lu *lu)
{
    bool regular = pt_lapack_lu_factorise(&lu->lapack, lu->matrix.values);
    for (size_t k = 0; regular && k < lu->shape.order; k++) {
        regular = isfinite(column_of(lu, k)[k]);
    }
    return regular;
}

bool pt_lu_factorise(pt_lu *lu)
{
    return pt_lu_needs_lapack(lu->shape) ? lapack_factorise(lu) : own_factorise(lu);
}

bool pt_lu_determinant_is_positive(const pt_lu *lu)
{
    bool positive = true;
    for (size_t k = 0; k < lu->shape.order; k++) {
        const size_t pivot = pt_lu_needs_lapack(lu->shape) ? pt_lapack_lu_pivot(&lu->lapack, k)
                                                           : (size_t)lu->pivots[k];
        positive ^= (pivot != k) != (column_of(lu, k)[k] < 0);
    }
    return positive;
}

void pt_lu_solve(const pt_lu *lu, double *b)
{
    if (pt_lu_needs_lapack(lu->shape)) {
        pt_lapack_lu_solve(&lu->lapack, lu->matrix.values, false, b);
    } else {
        own_solve(lu, b);
    }
}

void pt_lu_solve_transpose(const pt_lu *lu, double *b)
{
    if (pt_lu_needs_lapack(lu->shape)) {
        pt_lapack_lu_solve(&lu->lapack, lu->matrix.values, true, b);
    } else {
        own_solve_transpose(lu, b);
    }
}
