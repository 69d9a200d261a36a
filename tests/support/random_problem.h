/* Random problems, whose callbacks record any violation of the library's contract with them. */
#ifndef SUPPORT_RANDOM_PROBLEM_H
#define SUPPORT_RANDOM_PROBLEM_H

#include <stdatomic.h>

#include "support/random.h"

enum {
    MAX_DIM = 36
};

typedef enum linear_solver_kind {
    DIRECT, /* dense or banded */
    SPARSE_PATTERN,
    PRODUCTS,
    PRECONDITIONED,
    DIAGONAL_SOLVER /* the caller's own */
} linear_solver_kind;

typedef struct random_problem random_problem;

/* What a callback gets as `user`. */
typedef struct problem_context {
    random_problem *system;
    bool exclusive; /* made for one worker, so only one thread may use it at a time */
    atomic_bool busy;
} problem_context;

/* u_i' = rate (advection (u_i+1 - u_i-2) u_i-1 + growth_i u_i - cubic u_i^3 + force_i (1 + ramp
 * s)), where s runs from 0 to 1 over the span. */
struct random_problem {
    size_t dim;
    double t0, t1;
    double rate, advection, cubic, ramp;
    double growth[MAX_DIM], force[MAX_DIM], u0[MAX_DIM];
    bool periodic;         /* else the neighbours past both ends are 0 */
    double limit;          /* a state with a larger component is refused */
    bool mild;             /* no reasonable method fails on it */
    bool analytic, banded; /* of the Jacobian */
    bool split;            /* whether the growth is the stiff part */
    bool constant;         /* whether that part's Jacobian is declared so */
    linear_solver_kind linear;
    problem_context shared;          /* `user` where the problem has no contexts */
    _Atomic(const char *) violation; /* the last one recorded, or NULL */
    atomic_int contexts;             /* the number now open */
};

/* Draws the problem and its span into the zeroed `system`. */
void random_problem_draw(random_problem *system, uint64_t *rng);

/* Copies the problem, cut down to its first `dim` components. */
void random_problem_truncate(random_problem *small, const random_problem *system, size_t dim);

/* Records a violation if `t` lies outside the span. */
void random_problem_check_time(random_problem *system, double t);

paratime_problem *random_problem_create(random_problem *system, bool batch, bool contexts);

/* These take a problem_context as their user pointer. */
int random_problem_rhs(double t, const double *u, double *dudt, void *user);
void *random_problem_open_context(void *user);
void random_problem_close_context(void *context, void *user);

#endif
