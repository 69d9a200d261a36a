#include "linalg/block.h"

#include "base/vector.h"

void pt_set_identity(size_t dim, double *block)
{
    memset(block, 0, dim * dim * sizeof *block);
    for (size_t i = 0; i < dim; i++) {
        block[i * dim + i] = 1;
    }
}

void pt_fill_random(uint64_t seed, size_t count, double *values)
{
    for (size_t i = 0; i < count; i++) {
        const double keys[] = {(double)i, 0, 0};
        values[i] = ((double)(pt_hash(seed, 3, keys) >> 12) + 0.5) * 0x1p-51 - 1;
    }
}

void pt_multiply_block(const pt_matrix *matrix, const double *block, size_t columns,
                       double *product)
{
    if (columns == 1) {
        pt_matrix_apply(matrix, block, product);
        return;
    }
    const size_t dim = matrix->shape.order;
    memset(product, 0, dim * columns * sizeof *product);
    for (size_t i = 0; i < dim; i++) {
        const pt_line row = pt_matrix_row(matrix, i);
        for (size_t k = row.first; k < row.end; k++) {
            const size_t j = pt_line_index(&row, k);
            /* Most Jacobians that are stored dense are sparse. */
            const double entry = *pt_line_at(&row, k);
            if (entry != 0) {
                pt_add_multiple(columns, entry, &block[j * columns], &product[i * columns]);
            }
        }
    }
}
