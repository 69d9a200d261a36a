/* Custom propagators that compute their true result cheaply, and then sleep until their declared
 * cost has passed. Wall time is then the critical path, so many workers can be timed on few cores.
 */
#ifndef BENCH_SLEEPERS_H
#define BENCH_SLEEPERS_H

#include "bench.h"

enum {
    SLEEPING_PROBLEMS = 2,
    SLEEPING_MAX_DIM = 255
};

typedef struct sleeping_method {
    void (*advance)(size_t steps, double h, double *u);
    double steps; /* over the whole span */
    double cost;  /* of one, in evaluations of the right-hand side */
} sleeping_method;

typedef struct sleeping_problem {
    const char *name;
    size_t dim;
    double span;
    void (*start)(double *u0);
    sleeping_method fine, coarse;
} sleeping_problem;

extern const sleeping_problem sleeping_problems[SLEEPING_PROBLEMS];

/* The `user` of one propagator, which must outlive it. */
typedef struct sleeper {
    const sleeping_method *method;
    double step;
    double seconds_per_step;
    double spin_seconds; /* the end of each wait that is spent awake */
} sleeper;

/* A propagator on a machine where the serial fine run takes `serial_seconds`. */
paratime_propagator *sleeper_create(sleeper *self, const sleeping_problem *problem,
                                    const sleeping_method *method, double serial_seconds);

#endif
