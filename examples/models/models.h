/* The equations that the demonstration, the tests and the benchmarks share. Their callbacks ignore
 * `user`, and the batch form of each gives the bits of its scalar form. */
#ifndef MODELS_MODELS_H
#define MODELS_MODELS_H

#include <paratime/paratime.h>

PARATIME_BEGIN_DECLS

typedef struct model {
    const char *name;
    size_t dim;
    const double *u0;
    paratime_rhs_fn rhs;
    paratime_batch_rhs_fn batch_rhs;
    paratime_jacobian_fn jacobian;
    double lyapunov; /* the largest exponent, or 0 if there is no chaos */
} model;

enum {
    LORENZ63_DIM = 3,
    LORENZ96_DIM = 40,
    MODEL_MAX_DIM = LORENZ96_DIM,
};

/* u' = u (1 - u), from 0.1. */
extern const model logistic;
/* sigma = 10, rho = 28, beta = 8/3, from (2, 3, -14). */
extern const model lorenz63;
/* 40 sites and forcing 8, from 8 everywhere but 8.01 at the 20th. */
extern const model lorenz96;

/* NULL for an unknown name. */
const model *model_find(const char *name);

/* An autonomous problem with all the model's callbacks. */
paratime_status model_create_problem(paratime_problem **out, const model *equations);

PARATIME_END_DECLS

#endif
