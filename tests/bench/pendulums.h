/* A costly right-hand side for the benchmarks of MPI: a ring of damped, coupled pendulums. */
#ifndef BENCH_PENDULUMS_H
#define BENCH_PENDULUMS_H

#include <paratime/mpi.h>

typedef struct pendulums {
    size_t dim; /* angles, then as many velocities */
    double *u0;
    paratime_propagator *fine, *coarse;
} pendulums;

/* The fine propagator is RK4, and the coarse one the midpoint rule at 1 / `xi` of its cost. */
void pendulums_open(pendulums *ring, size_t dim, double step, double xi);
void pendulums_close(pendulums *ring);

/* A solver over `comm`, with a pool of `workers`. */
paratime_solver *pendulums_solver(const pendulums *ring, MPI_Comm comm, size_t workers,
                                  size_t chunks);

/* Steps serially from 0 to `t1`. Returns the seconds, and leaves the state in `u`. */
double pendulums_step(const pendulums *ring, double t1, double *u);

#endif
