/* Where the entries of a sparse matrix and of its LU factors are, for pivots on the diagonal. The
 * matrix has `stages` x `stages` blocks, each with the entries of one pattern and a diagonal.
 *
 * To find a layout takes as long as a factorisation. So all that are in use are kept in a list, and
 * the workers share them. A layout does not change once it is made. */
#ifndef PT_LINALG_SPARSE_LAYOUT_H
#define PT_LINALG_SPARSE_LAYOUT_H

#include <klu.h>

#include "linalg/pattern.h"
#include "linalg/sparse_panels.h"

typedef struct pt_sparse_layout {
    const pt_pattern *pattern; /* of each block */
    size_t stages;             /* blocks in each direction */
    size_t order;              /* of the whole matrix */
    size_t parts;              /* of a number: 1, or 2 if it is complex */

    /* Compressed columns. A column lists one block after another, each with its diagonal first. */
    int *starts, *rows;

    /* KLU permutes the matrix to a block triangular form, and factorises the diagonal blocks. */
    klu_symbolic *symbolic; /* the order of elimination */
    klu_numeric *identity;  /* the factors of the identity, with room for those of any matrix */

    /* For each pivot, its index in the panels, where each diagonal block starts a new panel. NULL
     * if panels would be no faster than KLU's own solve. */
    uint32_t *positions;
    pt_panels lower, upper;

    size_t users;                  /* guarded by the list's lock */
    struct pt_sparse_layout *next; /* in the list */
} pt_sparse_layout;

/* Fills in the new pattern's order of elimination, and the size and cost of its factors. */
paratime_status pt_sparse_layout_analyse(pt_pattern *pattern);

/* Finds or makes a layout. The pattern is borrowed. On failure `*out` is NULL. */
paratime_status pt_sparse_layout_acquire(pt_sparse_layout **out, const pt_pattern *pattern,
                                         size_t stages, size_t parts);

/* NULL is allowed. */
void pt_sparse_layout_release(pt_sparse_layout *layout);

/* Scratch for klu_extract: enough for L, or for U. */
typedef struct pt_extracted {
    int *starts, *rows;
    double *entries;
} pt_extracted;

/* Fills the zeroed `extracted`. Close it even after a failure. */
paratime_status pt_extracted_open(pt_extracted *extracted, const pt_sparse_layout *layout);
void pt_extracted_close(pt_extracted *extracted);

/* Copies U or L out of real `factors` that have this layout. */
void pt_extract(const pt_sparse_layout *layout, klu_numeric *factors, bool upper,
                const pt_extracted *extracted);

#endif
