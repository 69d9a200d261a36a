/* Random solves of the suite's problems, each beside its predicted iterations. The tests and a
 * benchmark share them. */
#ifndef ANALYSIS_TRIALS_H
#define ANALYSIS_TRIALS_H

#include <stdint.h>

#include "problems/problems.h"

/* Calls of the right-hand side and the Jacobian, with each lane of a batch as one call. */
typedef struct call_counter {
    const suite_problem *problem;
    size_t calls;
} call_counter;

typedef struct trial {
    char text[160]; /* its settings, for a person */
    double span, u0[SUITE_MAX_DIM];
    call_counter fine, coarse;
    paratime_propagator *inner[2]; /* what custom propagators call; may be NULL */
    paratime_solver *solver;
} trial;

typedef struct trial_outcome {
    size_t observed, predicted; /* iterations */
    double xi;                  /* the solve's fine calls over its coarse ones */
    double cost;                /* the prediction's calls over the solve's */
} trial_outcome;

/* Draws the settings of trial `number` on a problem. The caller closes `self`, and does not move
 * it. */
paratime_status trial_open(trial *self, size_t problem, uint64_t number);
void trial_close(trial *self);

/* The calls so far, whose count then starts again. */
double trial_take_calls(trial *self);

static inline bool trial_is_within_one(const trial_outcome *outcome)
{
    return outcome->predicted + 1 >= outcome->observed &&
           outcome->predicted <= outcome->observed + 1;
}

/* Predicts, and then solves. */
paratime_status trial_run(trial *self, trial_outcome *outcome);

#endif
