/* Random propagators of every kind. */
#ifndef SUPPORT_RANDOM_PROPAGATOR_H
#define SUPPORT_RANDOM_PROPAGATOR_H

#include "support/placement.h"
#include "support/random_problem.h"

typedef enum propagator_kind {
    EXPLICIT,
    IMPLICIT,
    ADAPTIVE,
    CUSTOM
} propagator_kind;

/* The description of a propagator. It must not be moved, since callbacks point into it. */
typedef struct random_propagator {
    random_problem system; /* a copy of the problem, one component smaller if `reduced` */
    size_t dim;
    propagator_kind kind;
    bool reduced;
    bool collocation; /* in place of the tableau, if it is implicit or adaptive */
    struct {
        size_t nodes; /* 0 unless SDC takes the place of an implicit tableau */
        size_t sweeps;
        const char *family, *preconditioner;
    } sdc;
    const paratime_tableau *tableau;
    paratime_tableau *own_tableau;
    double step, tolerance;
    bool declares_cost;

    /* The norm of a solve: Euclidean, scaled, or the largest component. */
    bool scaled, own_norm;
    double scales[MAX_DIM];
} random_propagator;

/* Fills the zeroed `spec`, which takes about `steps` steps over the span. */
void random_propagator_draw(random_propagator *spec, const random_problem *system, double steps,
                            uint64_t *rng);

/* Makes a propagator that has been drawn SDC, with at most that many nodes. For a level of PFASST
 * they are not Gauss's, and the sweeps are not set. */
void random_propagator_draw_sdc(random_propagator *spec, size_t nodes, bool for_pfasst,
                                uint64_t *rng);

paratime_propagator *random_propagator_create(random_propagator *spec, const placement *where);

/* |a - b| in the propagator's norm; `b` may be NULL for 0. */
double random_propagator_distance(const random_propagator *spec, const double *a, const double *b);

/* Frees its tableau, and asserts that no callback saw a violation and no context is left. */
void random_propagator_finish(random_propagator *spec);

#endif
