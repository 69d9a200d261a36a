/* One random case: all that decides what a solve computes. */
#ifndef SUPPORT_RANDOM_CASE_H
#define SUPPORT_RANDOM_CASE_H

#include "support/random_propagator.h"

enum {
    MAX_CHUNKS = 150, /* where their number is set */
    MATRICES = 3,
};

typedef enum rule {
    JUMP,
    UPDATE,
    PROXIMITY,
    LYAPUNOV,
    LOCAL_LYAPUNOV,
    LIPSCHITZ,
    MATRIX,
    CUSTOM_RULE,    /* accepts as many chunks as a hash of the whole iterate says */
    FINE_ERROR_RULE /* `atol` is its fraction; never drawn here */
} rule;

typedef struct random_case {
    random_problem system;
    random_propagator fine, coarse;
    size_t chunks, window, budget; /* each may be PARATIME_AUTO, and the window 0 for unset */
    rule rule;
    bool default_criterion; /* leaves the criterion unset, whatever `rule` is; never drawn */
    double atol, rtol, w, lambda;
    double matrices[MATRICES * MAX_DIM * MAX_DIM];
    uint64_t guess_seed; /* 0 for no guesses */
    double interval;     /* between outputs */

    /* May be NULL, for plain Parareal. Returns the solver for a method that `method` describes. */
    paratime_solver *(*make_solver)(struct random_case *test, const placement *where);
    void *method;
} random_case;

/* The status, result and output of one solve. */
typedef struct solve_record {
    paratime_status status;
    char message[256];
    paratime_result *result;
    uint64_t monitor_hash; /* of all that the monitor was told */
    size_t outputs;
    uint64_t output_hash;
    double output_time, output_state[MAX_DIM]; /* the last */
} solve_record;

/* With `automatic`, the library chooses the chunks, the window or both. */
random_case *random_case_draw(uint64_t *rng, bool automatic);

/* Asserts that no callback saw a violation, and frees the case. */
void random_case_finish(random_case *test);

/* The user's guess: plausible, huge, not finite or declined. Returns as the callback does. */
int random_case_guess(const random_case *test, size_t n, double *u);

solve_record random_case_solve(random_case *test, const placement *where, bool output,
                               bool keep_states);

#endif
