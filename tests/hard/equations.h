/* Random problems, whose callbacks note any breach of the library's promises to them. */
#ifndef HARD_EQUATIONS_H
#define HARD_EQUATIONS_H

#include <stdatomic.h>

#include "hard/dice.h"

enum {
    MAX_DIM = 36
};

typedef struct equations equations;

/* What a callback gets as `user`. */
typedef struct ticket {
    equations *system;
    bool exclusive; /* whether this is a context, which only one thread may use at a time */
    atomic_bool busy;
} ticket;

/* u_i' = rate (advection (u_i+1 - u_i-2) u_i-1 + growth_i u_i - cubic u_i^3 + force_i (1 + ramp
 * s)), where s runs from 0 to 1 over the span. */
struct equations {
    size_t dim;
    double t0, t1;
    double rate, advection, cubic, ramp;
    double growth[MAX_DIM], force[MAX_DIM], u0[MAX_DIM];
    bool periodic; /* else the neighbours past both ends are 0 */
    double limit;  /* a state with a larger component is refused */
    bool tame;     /* whether it is so mild that no reasonable method fails on it */
    bool analytic, banded;
    ticket shared;
    _Atomic(const char *) breach; /* NULL while there is none */
    atomic_int contexts;          /* that are alive */
};

/* Draws the problem and its span into the zeroed `system`. */
void equations_draw(equations *system, uint64_t *dice);

/* The same over the first `dim` components alone. */
void equations_truncate(equations *small, const equations *system, size_t dim);

void equations_check_time(equations *system, double t);

paratime_problem *equations_problem(equations *system, bool batch, bool contexts);

/* These take an `ticket` as their user pointer. */
int equations_rhs(double t, const double *u, double *dudt, void *user);
void *equations_open_context(void *user);
void equations_close_context(void *context, void *user);

#endif
