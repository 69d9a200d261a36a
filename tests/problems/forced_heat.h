/* u_t = u_xx + 10 sin(2 pi t) on (0, 1), with zero ends and u = 4x(1 - x) at t = 0, by second-order
 * differences. XBraid's iterations on it are known. */
#ifndef PROBLEMS_FORCED_HEAT_H
#define PROBLEMS_FORCED_HEAT_H

#include <paratime/paratime.h>

enum {
    FORCED_HEAT_DIM = 63, /* in XBraid's runs */
    FORCED_HEAT_MAX_DIM = 4095,
};

typedef struct forced_heat {
    size_t dim;  /* the inner points */
    double step; /* the longest */
} forced_heat;

void forced_heat_start(size_t dim, double *u);

/* Backward Euler, with a declared cost of 1 for each step. `level` is borrowed. */
paratime_status forced_heat_propagator(paratime_propagator **out, forced_heat *level);

/* Accepts the whole window once the Euclidean norm of all its jumps, which is its value, is below
 * `tolerance`, which is borrowed. That is XBraid's test. */
paratime_status residual_criterion(paratime_criterion **out, double *tolerance);

#endif
