#include "linalg/matrix.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static size_t stored_width(const pt_shape *shape)
{
    return shape->banded ? shape->lower + shape->upper + 1 : shape->order;
}

paratime_status pt_shape_check(const pt_shape *shape)
{
    if (!shape->banded && shape->order > PARATIME_MAX_DENSE_ORDER) {
        return PT_FAIL(
            PARATIME_ERR_ARGUMENT,
            "this needs a dense matrix of order %zu, and the limit is %d; declare a "
            "banded Jacobian with paratime_problem_set_banded_jacobian or a sparse one with "
            "paratime_problem_set_sparse_jacobian, or use paratime_problem_set_matrix_free",
            shape->order, PARATIME_MAX_DENSE_ORDER);
    }
    /* LAPACK counts in int. */
    if (pt_size_product(shape->order, stored_width(shape)) > INT_MAX) {
        return PT_FAIL(PARATIME_ERR_ARGUMENT,
                       "this needs a banded matrix of order %zu and width %zu, and the limit is %d "
                       "entries; order the unknowns so that the band is narrower",
                       shape->order, stored_width(shape), INT_MAX);
    }
    return PARATIME_OK;
}

paratime_status pt_matrix_open(pt_matrix *matrix, pt_shape shape, paratime_layout layout,
                               const char *what)
{
    if (shape.pattern != NULL) {
        *matrix = (pt_matrix){.shape = shape, .count = shape.pattern->count};
        PT_NEW(matrix->values, matrix->count, what);
        return PARATIME_OK;
    }
    PT_TRY(pt_shape_check(&shape));
    const bool by_rows = layout == PARATIME_ROW_MAJOR;
    const size_t stride = stored_width(&shape) - (shape.banded ? 1 : 0);
    matrix->shape = shape;
    matrix->count = shape.order * stored_width(&shape);
    matrix->origin = !shape.banded ? 0 : by_rows ? shape.lower : shape.upper;
    matrix->row_stride = by_rows ? stride : 1;
    matrix->column_stride = by_rows ? 1 : stride;
    PT_NEW(matrix->values, matrix->count, what);
    return PARATIME_OK;
}

void pt_matrix_close(pt_matrix *matrix)
{
    free(matrix->values);
    matrix->values = NULL;
}

void pt_matrix_clear(pt_matrix *matrix)
{
    memset(matrix->values, 0, matrix->count * sizeof *matrix->values);
}

bool pt_matrix_is_finite(const pt_matrix *matrix)
{
    /* The corners of a band's storage belong to no entry, and may hold anything. */
    for (size_t i = 0; i < matrix->shape.order; i++) {
        const pt_line row = pt_matrix_row(matrix, i);
        for (size_t k = row.first; k < row.end; k++) {
            if (!isfinite(*pt_line_at(&row, k))) {
                return false;
            }
        }
    }
    return true;
}

static inline double dot(pt_line line, const double *v)
{
    double sum = 0;
    for (size_t k = line.first; k < line.end; k++) {
        sum += *pt_line_at(&line, k) * v[pt_line_index(&line, k)];
    }
    return sum;
}

void pt_matrix_apply(const pt_matrix *matrix, const double *v, double *product)
{
    for (size_t i = 0; i < matrix->shape.order; i++) {
        product[i] = dot(pt_matrix_row(matrix, i), v);
    }
}

void pt_matrix_apply_transpose(const pt_matrix *matrix, const double *v, double *product)
{
    for (size_t j = 0; j < matrix->shape.order; j++) {
        product[j] = dot(pt_matrix_column(matrix, j), v);
    }
}
