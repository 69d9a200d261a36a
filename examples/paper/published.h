/* The paper's own results. */
#ifndef PAPER_PUBLISHED_H
#define PAPER_PUBLISHED_H

#include "trial.h"

typedef enum scaling {
    STRONG, /* T = 128 */
    WEAK,   /* T = N */
    SCALINGS
} scaling;

enum {
    SIZES = 7, /* N = 2, 4, ..., 128 */
    LONGEST = 1 << SIZES
};

typedef struct published_series {
    size_t iterations[SIZES]; /* 0 where the paper has no such row */
    double distance[SIZES];
} published_series;

typedef published_series published[PAPER_RULES][SCALINGS];

extern const published table1, table2, table3;

#endif
