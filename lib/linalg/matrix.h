/* Square matrices, sparse, or dense or banded in either layout. A dense one counts as a full band.
 */
#ifndef PT_LINALG_MATRIX_H
#define PT_LINALG_MATRIX_H

#include <paratime/problem.h>

#include "base/memory.h"
#include "linalg/pattern.h"

typedef struct pt_shape {
    size_t order;        /* the number of rows, and of columns */
    bool banded;         /* whether only the band is stored */
    size_t lower, upper; /* entry (i, j) is zero unless i - lower <= j <= i + upper */
    /* Borrowed, and NULL unless the matrix is sparse. It then has no band: reach its entries by
     * pt_matrix_row, pt_matrix_column or pt_matrix_entry. */
    const pt_pattern *pattern;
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

/* The entries in a row: the mean if it is sparse, and otherwise the most. */
static inline double pt_shape_row_entries(const pt_shape *shape)
{
    return shape->pattern != NULL ? (double)shape->pattern->count / (double)shape->order
                                  : (double)pt_shape_width(shape);
}

/* Columns of one colour share no row. In a band they are its width apart. */
static inline size_t pt_shape_colours(const pt_shape *shape)
{
    return shape->pattern != NULL ? shape->pattern->colours : pt_shape_width(shape);
}

static inline size_t pt_shape_first_of_colour(const pt_shape *shape, size_t colour)
{
    return shape->pattern != NULL ? shape->pattern->first_of_colour[colour] : colour;
}

/* The column that comes `count` after j in its colour. Not below the order if there is none. */
static inline size_t pt_shape_next_of_colour(const pt_shape *shape, size_t j, size_t count)
{
    if (shape->pattern == NULL) {
        return j + count * pt_shape_width(shape);
    }
    for (; count > 0 && j < shape->order; count--) {
        j = shape->pattern->next_of_colour[j];
    }
    return j;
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

/* The entries that a row or a column of any matrix has, numbered first <= k < end. */
typedef struct pt_line {
    size_t first, end;
    const size_t *indices; /* the column or the row of each; NULL if that is k */
    const size_t *places;  /* where each is in `values`; NULL if that is k * stride */
    double *values;
    size_t stride;
} pt_line;

static inline pt_line pt_matrix_row(const pt_matrix *matrix, size_t i)
{
    const pt_pattern *pattern = matrix->shape.pattern;
    if (pattern != NULL) {
        const size_t *start = &pattern->row_starts[i];
        return (pt_line){start[0], start[1], pattern->columns, NULL, matrix->values, 1};
    }
    const pt_range row = pt_shape_row(&matrix->shape, i);
    return (pt_line){row.first, row.end, .values = pt_matrix_at(matrix, i, 0),
                     matrix->column_stride};
}

static inline pt_line pt_matrix_column(const pt_matrix *matrix, size_t j)
{
    const pt_pattern *pattern = matrix->shape.pattern;
    if (pattern != NULL) {
        const size_t *start = &pattern->column_starts[j];
        return (pt_line){start[0], start[1], pattern->rows, pattern->places, matrix->values, 0};
    }
    const pt_range rows = pt_shape_column(&matrix->shape, j);
    return (pt_line){rows.first, rows.end, .values = pt_matrix_at(matrix, 0, j),
                     matrix->row_stride};
}

static inline size_t pt_line_index(const pt_line *line, size_t k)
{
    return line->indices != NULL ? line->indices[k] : k;
}

static inline double *pt_line_at(const pt_line *line, size_t k)
{
    return &line->values[line->places != NULL ? line->places[k] : k * line->stride];
}

/* Any entry, stored or not. */
static inline double pt_matrix_entry(const pt_matrix *matrix, size_t i, size_t j)
{
    if (matrix->shape.pattern != NULL) {
        const size_t place = pt_pattern_find(matrix->shape.pattern, i, j);
        return place != SIZE_MAX ? matrix->values[place] : 0;
    }
    const bool inside = j + matrix->shape.lower >= i && j <= i + matrix->shape.upper;
    return inside ? *pt_matrix_at(matrix, i, j) : 0;
}

bool pt_matrix_is_finite(const pt_matrix *matrix);

/* product = M v and M^T v, with the same bits in either layout. The vectors do not overlap. */
void pt_matrix_apply(const pt_matrix *matrix, const double *v, double *product);
void pt_matrix_apply_transpose(const pt_matrix *matrix, const double *v, double *product);

#endif
