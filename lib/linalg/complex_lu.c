#include "linalg/complex_lu.h"

#include <math.h>
#include <string.h>

#include "linalg/lu.h"

paratime_status pt_complex_lu_open(pt_complex_lu *lu, pt_shape shape)
{
    const pt_shape factors = pt_lu_shape(shape);
    PT_TRY(pt_shape_check(&factors));
    lu->shape = shape;
    lu->rows = shape.banded ? factors.lower + factors.upper + 1 : shape.order;
    lu->origin = shape.banded ? factors.upper : 0;
    lu->stride = shape.banded ? lu->rows - 1 : lu->rows;
    PT_NEW(lu->values, lu->rows * shape.order, "a complex LU factorisation");
    if (pt_lu_needs_lapack(shape)) {
        return pt_lapack_lu_open(&lu->lapack, shape, true);
    }
    PT_NEW(lu->pivots, shape.order, "pivots");
    return PARATIME_OK;
}

void pt_complex_lu_close(pt_complex_lu *lu)
{
    pt_lapack_lu_close(&lu->lapack);
    free(lu->values);
    free(lu->pivots);
    *lu = (pt_complex_lu){0};
}

/* ---- Small matrices and narrow bands. ---- */

typedef pt_complex scalar;
typedef pt_complex_lu factorisation;

static pt_complex *column_of(const pt_complex_lu *lu, size_t j)
{
    return lu->values + lu->origin + j * lu->stride;
}

static double magnitude(pt_complex x)
{
    return fabs(x.re) + fabs(x.im);
}

/* Scaled first, so that the squares neither overflow nor underflow. */
static pt_complex reciprocal_of(pt_complex x)
{
    const double scale = 1 / magnitude(x);
    const pt_complex unit = {x.re * scale, x.im * scale};
    const double factor = scale / (unit.re * unit.re + unit.im * unit.im);
    return (pt_complex){unit.re * factor, -unit.im * factor};
}

static pt_complex product(pt_complex x, pt_complex y)
{
    return (pt_complex){x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re};
}

static pt_complex difference(pt_complex x, pt_complex y)
{
    return (pt_complex){x.re - y.re, x.im - y.im};
}

#include "linalg/lu_loops.h"

/* ---- Larger matrices, by LAPACK. ---- */

static bool lapack_factorise(pt_complex_lu *lu)
{
    bool regular = pt_lapack_lu_factorise(&lu->lapack, lu->values);
    for (size_t k = 0; regular && k < lu->shape.order; k++) {
        regular = isfinite(magnitude(column_of(lu, k)[k]));
    }
    return regular;
}

bool pt_complex_lu_factorise(pt_complex_lu *lu, pt_complex gamma, const pt_matrix *jacobian)
{
    if (lu->shape.banded) {
        memset(lu->values, 0, lu->rows * lu->shape.order * sizeof *lu->values);
    }
    for (size_t j = 0; j < lu->shape.order; j++) {
        const pt_range rows = pt_shape_column(&lu->shape, j);
        pt_complex *column = column_of(lu, j);
        for (size_t i = rows.first; i < rows.end; i++) {
            const double entry = *pt_matrix_at(jacobian, i, j);
            column[i] = (pt_complex){-gamma.re * entry, -gamma.im * entry};
        }
        column[j].re += 1;
    }
    return pt_lu_needs_lapack(lu->shape) ? lapack_factorise(lu) : own_factorise(lu);
}

void pt_complex_lu_solve(const pt_complex_lu *lu, pt_complex *b)
{
    if (pt_lu_needs_lapack(lu->shape)) {
        pt_lapack_lu_solve(&lu->lapack, lu->values, false, b);
    } else {
        own_solve(lu, b);
    }
}
