/* Linear maps that are known by their action, and their 2-norms after division by scales. */
#ifndef PT_LINALG_OPERATOR_H
#define PT_LINALG_OPERATOR_H

#include "base/outcome.h"
#include "linalg/svd.h"

enum {
    /* The most equations for which a matrix always beats the iteration. */
    PT_MAX_FORMED = 128
};

/* Both act in place, on finite values. */
typedef struct pt_operator {
    pt_outcome (*apply)(void *data, double *block, size_t columns);
    pt_outcome (*apply_transpose)(void *data, double *v); /* NULL if there is none */
    void *data;
} pt_operator;

/* Measures operators, for one thread at a time. */
typedef struct pt_gauge {
    size_t dim;
    const double *scales; /* borrowed; NULL for all 1 */
    pt_svd svd;
    /* If it forms matrices: those of the last two operators, row-major and not scaled. */
    double *first, *second;
    /* If it iterates: orthonormal bases of a subspace and of its image, and the map between them.
     */
    double *basis, *images, *projection, *scratch;
} pt_gauge;

/* Fills the zeroed `gauge`, which the caller closes even after a failure. One that forms matrices
 * applies operators to blocks of `dim` columns, and any other to vectors. */
paratime_status pt_gauge_open(pt_gauge *gauge, size_t dim, const double *scales, bool forms);
void pt_gauge_close(pt_gauge *gauge);

/* Writes |first|, |second| and |first - second| to whichever of the three pointers is not NULL.
 * `second` may be NULL if nothing needs it. A norm is infinite if anything overflows. */
pt_outcome pt_gauge_measure(pt_gauge *gauge, const pt_operator *first, const pt_operator *second,
                            double *first_norm, double *second_norm, double *gap);

#endif
