/* One random case: all that decides what a solve computes. */
#ifndef HARD_TRIAL_H
#define HARD_TRIAL_H

#include "hard/methods.h"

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
    LOTTERY /* a custom one: the hash of all that it can see, modulo the chunks plus one */
} rule;

typedef struct trial {
    equations system;
    method fine, coarse;
    size_t chunks, window, budget; /* each may be PARATIME_AUTO, and the window 0 for unset */
    rule rule;
    double atol, rtol, w, lambda;
    double matrices[MATRICES * MAX_DIM * MAX_DIM];
    uint64_t guess_seed; /* 0 for no guesses */
    double interval;     /* of any output */
} trial;

/* What came of one solve. */
typedef struct report {
    paratime_status status;
    char message[256];
    paratime_result *result;
    size_t outputs;
    uint64_t output_hash;
    double output_time, output_state[MAX_DIM]; /* the last */
} report;

/* With `automatic`, the library chooses the chunks, the window or both. */
trial *trial_draw(uint64_t *dice, bool automatic);

/* Asserts that no callback saw a breach, and frees the trial. */
void trial_finish(trial *test);

/* The user's guess: plausible, wild, not finite or declined. Returns as the callback does. */
int trial_guess(const trial *test, size_t n, double *u);

report trial_solve(trial *test, const venue *place, bool output, bool keep_states);

#endif
