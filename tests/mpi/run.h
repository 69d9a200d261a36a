/* One solve of Lorenz-96 that can be set up in every way, on whole states or on parts of them.
 *
 * Its callbacks gather the whole state, so they give the same bits however it is split, and would
 * hang if the ranks that share it did not call them together. */
#ifndef MPI_RUN_H
#define MPI_RUN_H

#include <stdatomic.h>

#include "ranks.h"

typedef enum rule {
    JUMP,
    EXACT,
    UPDATE,
    PROXIMITY,
    LYAPUNOV,
    LOCAL_LYAPUNOV,
    LIPSCHITZ,
    MATRIX,
    DEFAULT_RULE,
    CUSTOM_RULE,
    FINE_ERROR,
    RULES
} rule;

/* Zero leaves a default: 7 sites, 11 chunks up to t = 1.1, and RK4 with steps of 0.025 and 0.1. */
typedef struct scenario {
    size_t sites;
    double t1, fine_step, coarse_step;
    const char *method;
    size_t chunks, window, max_iterations;
    size_t workers;    /* of each rank */
    size_t factors[2]; /* of added levels, with the coarse propagator; 0 for none */
    size_t correction_rank;
    paratime_relaxation relaxation;
    paratime_cycle cycle;
    paratime_correction correction;
    rule criterion;
    double interval;   /* of the output */
    double breakpoint; /* of both problems, unless it is 0 */
    bool custom;       /* both propagators are custom */
    bool adaptive;     /* both are adaptive, with tolerances that follow from the steps */
    bool collocation;  /* both are collocation, in place of `method` */
    bool reduced;      /* the coarse propagator is reduced */
    bool chosen;       /* the library chooses the coarse propagator */
    bool split;        /* both problems have a damping term too, as their stiff part */
    bool constant;     /* their Jacobian is declared constant */
    bool batch, own_norm, contexts;
    bool estimate; /* of the error, with a level that it passes on the way */
    bool autonomous;
    enum {
        NO_GUESS,
        FAIR_GUESS,
        BAD_GUESS /* most fail, each in another way and in one site only */
    } guess;
} scenario;

typedef enum callback {
    FINE,
    COARSE,
    TRANSFER,
    NORM,
    GUESS,
    CRITERION,
    CONTEXT,
    OUTPUT,
    MONITOR,
    CALLBACKS
} callback;

/* What one call of a callback does in place of succeeding. */
typedef struct callback_fault {
    callback where;
    size_t call; /* from 1; 0 for none */
    int code;
    bool cancels;
} callback_fault;

typedef struct propagator_data {
    struct test_run *owner;
    callback kind;
    double step;
} propagator_data;

typedef struct test_run {
    scenario plan;
    const layout *where;
    size_t first, dim; /* this rank's sites */
    solver_setup setup;
    propagator_data fine, coarse;
    double *u0, *whole;
    callback_fault fault;

    /* Of the last solve. */
    paratime_result *result;
    atomic_size_t calls[CALLBACKS];
    uint64_t seen[CALLBACKS]; /* a hash of all that the output, criterion or monitor was shown */
} test_run;

/* The solver has no communicator yet. */
test_run *run_make_local(scenario plan, const layout *where);
paratime_status run_connect(const test_run *run);

/* run_make_local, then run_connect. */
test_run *run_make(scenario plan, const layout *where);

paratime_status run_solve(test_run *run);
void run_free(test_run *run);

/* compare.c: solves, and asserts that all that this rank gets is, bit for bit, what a solver gives
 * that has whole states and a thread for each worker. Returns the status of both. */
paratime_status assert_as_threaded(test_run *run);

#endif
