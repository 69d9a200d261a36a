/* Linear maps that are known only by their action on vectors. */
#ifndef PT_LINALG_OPERATOR_H
#define PT_LINALG_OPERATOR_H

#include "base/outcome.h"

/* Both functions work in place, and are given finite values. */
typedef struct pt_operator {
    /* Applies the map to each column of a block, laid out as block.h describes. */
    pt_outcome (*apply)(void *data, double *block, size_t columns);
    pt_outcome (*apply_transpose)(void *data, double *v); /* NULL if it is not available */
    void *data;                                           /* the first argument of both */
} pt_operator;

#endif
