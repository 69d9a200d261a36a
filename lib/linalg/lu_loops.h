/* LU factorisation and substitution in plain loops, written once for real and complex entries.
 *
 * Rows are swapped only from the pivot's column on, and the diagonal holds the reciprocals of the
 * pivots. The including file first defines
 *
 *   scalar          the type of an entry
 *   factorisation   a struct with the `shape` and `pivots` of a pt_lu
 *   column_of       column j, indexed by row; only rows inside the band are valid
 *   magnitude, reciprocal_of, product, difference */
#ifndef PT_LINALG_LU_LOOPS_H
#define PT_LINALG_LU_LOOPS_H

static void swap(scalar *v, size_t i, size_t k)
{
    const scalar kept = v[i];
    v[i] = v[k];
    v[k] = kept;
}

static bool own_factorise(factorisation *lu)
{
    size_t fill_end = 0; /* one past the last column in which any pivot row so far has an entry */
    for (size_t k = 0; k < lu->shape.order; k++) {
        scalar *multipliers = column_of(lu, k);
        const size_t end = pt_shape_column(&lu->shape, k).end;
        size_t pivot = k;
        for (size_t i = k + 1; i < end; i++) {
            pivot = magnitude(multipliers[i]) > magnitude(multipliers[pivot]) ? i : pivot;
        }
        lu->pivots[k] = (int)pivot;
        swap(multipliers, k, pivot);
        const scalar reciprocal = reciprocal_of(multipliers[k]);
        if (!isfinite(magnitude(reciprocal)) || magnitude(reciprocal) == 0) {
            return false;
        }
        multipliers[k] = reciprocal;
        for (size_t i = k + 1; i < end; i++) {
            multipliers[i] = product(multipliers[i], reciprocal);
        }
        fill_end = pt_size_max(fill_end, pt_shape_row(&lu->shape, pivot).end);
        for (size_t j = k + 1; j < fill_end; j++) {
            scalar *column = column_of(lu, j);
            swap(column, k, pivot);
            const scalar top = column[k];
            for (size_t i = k + 1; i < end; i++) {
                column[i] = difference(column[i], product(multipliers[i], top));
            }
        }
    }
    return true;
}

static void own_solve(const factorisation *lu, scalar *b)
{
    const pt_shape shape = pt_lu_shape(lu->shape);
    for (size_t k = 0; k < shape.order; k++) {
        const scalar *column = column_of(lu, k);
        const size_t end = pt_shape_column(&shape, k).end;
        swap(b, k, (size_t)lu->pivots[k]);
        const scalar x = b[k];
        for (size_t i = k + 1; i < end; i++) {
            b[i] = difference(b[i], product(column[i], x));
        }
    }
    for (size_t k = shape.order; k-- > 0;) {
        const scalar *column = column_of(lu, k);
        const scalar x = product(b[k], column[k]);
        b[k] = x;
        for (size_t i = pt_shape_column(&shape, k).first; i < k; i++) {
            b[i] = difference(b[i], product(column[i], x));
        }
    }
}

#endif
