/* Square matrices, dense or banded, in either layout. A dense one counts as a full band. */
#ifndef PT_LINALG_MATRIX_H
#define PT_LINALG_MATRIX_H

#include <paratime/problem.h>

#include "base/memory.h"

typedef struct pt_shape {
    size_t order;        /* the number of rows, and of columns */
    bool banded;         /* whether only the band is stored */
    size_t lower, upper; /* entry (i, j) is zero unless i - lower <= j <= i + upper */
} pt_shape;

static inline pt_shape pt_dense_shape(size_t order)
{
    return (pt_shape){.order = order, .lower = order - 1, .upper = order - 1};
}

/* The indices first <= k < end. */
typedef struct pt_range {
    size_t first, end;
} pt_range;

static inline pt_range pt_range_around(size_t k, size_t before, size_t after, size_t order)
{
    return (pt_range){k > before ? k - before : 0, pt_size_min(k + after + 1, order)};
}

/* The columns of row i that lie in the band. */
static inline pt_range pt_shape_row(const pt_shape *shape, size_t i)
{
    return pt_range_around(i, shape->lower, shape->upper, shape->order);
}

/* The rows of column j that lie in the band. */
static inline pt_range pt_shape_column(const pt_shape *shape, size_t j)
{
    return pt_range_around(j, shape->upper, shape->lower, shape->order);
}

/* The most entries in a row or a column. */
static inline size_t pt_shape_width(const pt_shape *shape)
{
    return pt_size_min(shape->lower + shape->upper + 1, shape->order);
}

/* PARATIME_ERR_ARGUMENT if a matrix of this shape is too large to store and factorise. */
paratime_status pt_shape_check(const pt_shape *shape);

typedef struct pt_matrix {
    pt_shape shape; /* which entries it has */
    double *values; /* in the layout that paratime/problem.h gives for Jacobian callbacks */
    size_t count;   /* of values */
    /* Entry (i, j) is values[origin + i * row_stride + j * column_stride]. */
    size_t origin, row_stride, column_stride;
} pt_matrix;

/* Makes the zeroed `matrix` a matrix of zeros, after pt_shape_check. `what` names it. */
paratime_status pt_matrix_open(pt_matrix *matrix, pt_shape shape, paratime_layout layout,
                               const char *what);

/* Also right for a zeroed matrix. */
void pt_matrix_close(pt_matrix *matrix);

void pt_matrix_clear(pt_matrix *matrix);

/* A dense matrix that borrows the row-major array `values`. */
static inline pt_matrix pt_dense_view(size_t order, double *values)
{
    return (pt_matrix){.shape = pt_dense_shape(order),
                       .values = values,
                       .count = order * order,
                       .row_stride = order,
                       .column_stride = 1};
}

/* Where entry (i, j) of the band is. */
static inline double *pt_matrix_at(const pt_matrix *matrix, size_t i, size_t j)
{
    return &matrix->values[matrix->origin + i * matrix->row_stride + j * matrix->column_stride];
}

/* Any entry, inside the band or not. */
static inline double pt_matrix_entry(const pt_matrix *matrix, size_t i, size_t j)
{
    const bool inside = j + matrix->shape.lower >= i && j <= i + matrix->shape.upper;
    return inside ? *pt_matrix_at(matrix, i, j) : 0;
}

bool pt_matrix_is_finite(const pt_matrix *matrix);

/* product = M v and M^T v, with the same bits in either layout. The vectors do not overlap. */
void pt_matrix_apply(const pt_matrix *matrix, const double *v, double *product);
void pt_matrix_apply_transpose(const pt_matrix *matrix, const double *v, double *product);

#endif
