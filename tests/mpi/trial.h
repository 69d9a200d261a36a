/* One solve of Lorenz-96 that can be set up in every way, on whole states or on parts of them.
 *
 * Its callbacks gather the whole state, so they give the same bits however it is split, and would
 * hang if the ranks that share it did not call them together. */
#ifndef MPI_TRIAL_H
#define MPI_TRIAL_H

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
    CUSTOM_RULE,
    RULES
} rule;

/* Zero leaves a default: 7 sites, 11 chunks up to t = 1.1, and RK4 with steps of 0.025 and 0.1. */
typedef struct scenario {
    size_t sites;
    double t1, fine_step, coarse_step;
    const char *method;
    size_t chunks, window, max_iterations;
    size_t workers; /* of each rank */
    rule criterion;
    double interval; /* of the output */
    bool custom;     /* propagators */
    bool adaptive;   /* likewise, with tolerances that follow from the steps */
    bool reduced;    /* coarse propagator */
    bool batch, own_norm, contexts;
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
typedef struct sabotage {
    callback where;
    size_t call; /* from 1; 0 for none */
    int code;
    bool cancels;
} sabotage;

typedef struct role {
    struct trial *owner;
    callback kind;
    double step;
} role;

typedef struct trial {
    scenario plan;
    const layout *where;
    size_t first, dim; /* this rank's sites */
    rig setup;
    role fine, coarse;
    double *u0, *whole;
    sabotage fault;

    /* Of the last solve. */
    paratime_result *result;
    atomic_size_t calls[CALLBACKS];
    uint64_t seen[CALLBACKS]; /* a hash of all that the output, criterion or monitor was shown */
} trial;

/* The solver has no communicator yet. */
trial *trial_make_local(scenario plan, const layout *where);
paratime_status trial_connect(const trial *run);

/* Both of those. */
trial *trial_make(scenario plan, const layout *where);

paratime_status trial_solve(trial *run);
void trial_free(trial *run);

/* compare.c: solves, and asserts that all that this rank gets is, bit for bit, what a solver gives
 * that has whole states and a thread for each worker. Returns the status of both. */
paratime_status assert_as_threaded(trial *run);

#endif
