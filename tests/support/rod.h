/* PDEs on (0, 1) with zero ends, by second-order differences, for the automatic solver. */
#ifndef SUPPORT_ROD_H
#define SUPPORT_ROD_H

#include "support/solve.h"

enum {
    ROD_POINTS = 31,
    ROD_MAX_DIM = 2 * ROD_POINTS
};

typedef enum rod_kind {
    ROD_HEAT,  /* u_t = u_xx + 10 sin(20 t), declared linear */
    ROD_CUBIC, /* the same less u^3 */
    ROD_WAVE,  /* u_tt = u_xx, declared linear */
} rod_kind;

typedef struct rod {
    solver_setup setup; /* from paratime_solver_create_auto, for jumps of at most rod_tolerance */
    double u0[ROD_MAX_DIM];
    double span;
} rod;

extern const double rod_tolerance;

/* Over `steps` of `method`, each a third of what is stable for Euler on the heat equation. */
rod rod_make(rod_kind kind, const char *method, size_t steps, size_t chunks);

/* Asserts success. */
paratime_result *rod_solve(const rod *self);

#endif
