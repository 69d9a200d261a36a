/* Blocks of directions. A block has a row for each component and a column for each direction, and
 * is row-major, so a block of one column is a vector. */
#ifndef PT_LINALG_DIRECTIONS_H
#define PT_LINALG_DIRECTIONS_H

#include "base/vector.h"
#include "linalg/matrix.h"

/* y += factor x. */
static inline void pt_add_multiple(size_t n, double factor, const double *restrict x,
                                   double *restrict y)
{
    for (size_t i = 0; i < n; i++) {
        y[i] += factor * x[i];
    }
}

/* v /= divisor. */
static inline void pt_divide(size_t n, double divisor, double *v)
{
    for (size_t i = 0; i < n; i++) {
        v[i] /= divisor;
    }
}

/* The 2-norm of any vector: infinite if it holds a NaN. */
static inline double pt_length(size_t n, const double *v)
{
    return pt_all_finite(n, v) ? pt_euclidean_norm(n, v) : INFINITY;
}

/* A row-major array as a matrix, which borrows it. */
static inline pt_matrix pt_dense_view(size_t order, double *values)
{
    return (pt_matrix){.shape = pt_dense_shape(order),
                       .values = values,
                       .count = order * order,
                       .row_stride = order,
                       .column_stride = 1};
}

void pt_set_identity(size_t dim, double *block);

/* Values in (-1, 1) that depend on `seed` alone, and favour no direction of any problem. */
void pt_scatter(uint64_t seed, size_t count, double *values);

/* product = M block. They do not overlap. */
void pt_multiply_block(const pt_matrix *matrix, const double *block, size_t columns,
                       double *product);

/* Moves `rows` values that lie one stride apart to where they lie another apart. */
static inline void pt_copy_strided(size_t rows, const double *from, size_t from_stride, double *to,
                                   size_t to_stride)
{
    for (size_t i = 0; i < rows; i++) {
        to[i * to_stride] = from[i * from_stride];
    }
}

#endif
