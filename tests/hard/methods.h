/* Random propagators of every kind. */
#ifndef HARD_METHODS_H
#define HARD_METHODS_H

#include "hard/equations.h"

typedef enum method_kind {
    EXPLICIT,
    IMPLICIT,
    ADAPTIVE,
    CUSTOM
} method_kind;

/* It stays where it was drawn, since callbacks point into it. */
typedef struct method {
    equations system; /* its own copy, and smaller if it is reduced */
    size_t dim;
    method_kind kind;
    bool reduced;
    const paratime_tableau *tableau;
    paratime_tableau *own_tableau;
    double step, tolerance;
    bool declares_cost;

    /* The norm of a solve: Euclidean, scaled, or the largest component. */
    bool scaled, own_norm;
    double scales[MAX_DIM];
} method;

/* Where and how the work is done, which must not change what is computed. */
typedef struct venue {
    paratime_pool *pool;
    const char *kernel; /* one that this processor lacks stands for the default */
    bool batch, contexts;
} venue;

/* Fills the zeroed `way`, which takes about `steps` steps over the span. */
void method_draw(method *way, const equations *system, double steps, uint64_t *dice);

paratime_propagator *method_propagator(method *way, const venue *place);

/* |a - b| in the method's norm; `b` may be NULL for 0. */
double method_distance(const method *way, const double *a, const double *b);

/* Asserts that its callbacks saw no breach and that no context is left, and frees it. */
void method_finish(method *way);

#endif
