/* Set-ups on which plain Parareal is slow: chaos with a rough coarse propagator, and waves. The
 * tests of the corrections and their benchmark share them. */
#ifndef PROBLEMS_ROUGH_H
#define PROBLEMS_ROUGH_H

#include "problems/problems.h"

typedef struct rough_case {
    suite_problem problem; /* with `given` as the coarse propagator */
    size_t chunks;
    double tolerance; /* of each jump, absolute */
    bool linear;      /* the Jacobian is constant */
    double spin_up;   /* how long the state is run on before the span, to reach the attractor */
} rough_case;

enum {
    ROUGH_LORENZ_RK4,
    ROUGH_LORENZ_EULER,
    ROUGH_LORENZ96,
    ROUGH_ADVECTION,
    ROUGH_WAVE,
    ROUGH_PLUCKED_WAVE,
    ROUGH_CASES
};

rough_case rough_case_at(size_t index);

paratime_status rough_initial_state(const rough_case *setup, double *u0);

/* A classic solver for the case. Unless `declared`, the library is not told that the problem is
 * autonomous or linear. The caller destroys it even after a failure. */
paratime_status rough_create_solver(paratime_solver **out, const rough_case *setup, bool declared);

#endif
