/* One Parareal solve, described by plain values. */
#ifndef PAPER_TRIAL_H
#define PAPER_TRIAL_H

#include "paper.h"

typedef enum rule {
    UPDATE,    /* the paper's standard check */
    PROXIMITY, /* w = 1 */
    LYAPUNOV,
    LIPSCHITZ,
    JUMP,
    LOCAL_LYAPUNOV,
    MATRIX, /* for Lorenz-63: z counts a hundredfold */
    CUSTOM, /* accepts a chunk that has been solved twice, whatever its jump */
    RULES,
    PAPER_RULES = JUMP /* those before it */
} rule;

extern const char *const rule_names[RULES];

typedef struct method {
    const char *tableau;
    double step;
} method;

typedef struct trial {
    const model *equations;
    method fine, coarse;
    rule criterion;
    double tolerance;
    double span; /* from t = 0 */
    size_t chunks;
    size_t window;   /* 0 for classic Parareal */
    double interval; /* between samples; 0 for none */
} trial;

/* The paper's settings, with xi = 100. They leave the criterion, span and chunks to be set. */
extern const trial logistic_trial, lorenz63_trial, lorenz96_trial;

typedef struct outcome {
    paratime_result *result; /* with its states */
    double *samples;         /* the states at t = interval, 2 interval, ..., span */
    size_t count;
    size_t cut_batches; /* of classic Parareal: those that a blown-up guess kept from the end */
} outcome;

paratime_propagator *create_propagator(const model *equations, method stepping);
paratime_solver *create_solver(const job *work, const trial *plan);

outcome run_trial(const job *work, const trial *plan);

/* `stepping` alone, chunk after chunk. */
outcome run_serially(const job *work, const trial *plan, method stepping);

void outcome_free(outcome *run);

/* The same span in chunks of 0.02, of which 128 are in flight. */
trial with_moving_window(trial plan);

#endif
