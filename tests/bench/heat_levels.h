/* Solvers for the forced heat equation up to t = 1, with one step for each interval of each level.
 */
#ifndef BENCH_HEAT_LEVELS_H
#define BENCH_HEAT_LEVELS_H

#include "problems/forced_heat.h"

enum {
    HEAT_FACTOR = 4,
    HEAT_MAX_LEVELS = 16,
};

typedef struct heat_solver {
    forced_heat levels[HEAT_MAX_LEVELS];
    paratime_propagator *fine;
    paratime_solver *solver;
} heat_solver;

/* Parareal, or `multilevel` V-cycles with FCF-relaxation and as many levels as leave the coarsest
 * four intervals. */
void heat_solver_open(heat_solver *self, size_t dim, size_t steps, size_t chunks, bool multilevel);
void heat_solver_close(const heat_solver *self);

#endif
