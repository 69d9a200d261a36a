/* Blocks of vectors. A block is a row-major array with a row for each component and a column for
 * each vector, so a block of one column is a plain vector. */
#ifndef PT_LINALG_BLOCK_H
#define PT_LINALG_BLOCK_H

#include "linalg/matrix.h"

/* Makes a block of `dim` columns the identity matrix. */
void pt_set_identity(size_t dim, double *block);

/* Pseudo-random values in (-1, 1) that depend on `seed` alone: a start for an iteration. */
void pt_fill_random(uint64_t seed, size_t count, double *values);

/* product = M block. They do not overlap. */
void pt_multiply_block(const pt_matrix *matrix, const double *block, size_t columns,
                       double *product);

#endif
