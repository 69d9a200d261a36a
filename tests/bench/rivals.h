/* What a user would run instead: serial steppers, all with classical RK4 unless they say not. */
#ifndef BENCH_RIVALS_H
#define BENCH_RIVALS_H

#include "models/models.h"

PARATIME_BEGIN_DECLS

/* `steps` equal steps from the model's u0 at time 0. Each rival takes one, leaves the final state
 * in `u`, and is a contender's `run`. */
typedef struct race_course {
    const model *equations;
    double h;
    size_t steps;
    double *u;
    size_t calls; /* of the right-hand side, where the rival counts them */
} race_course;

/* With the equations inlined. */
double inlined_lorenz63(void *data);
double inlined_lorenz96(void *data);
double shuffled_lorenz96(void *data);
double odeint_lorenz63(void *data);
double odeint_lorenz96(void *data);

/* Through the model's scalar callback. */
double callback_loop(void *data);
double arkode_rk4(void *data);
double gsl_rk4(void *data);

/* GSL's adaptive Prince-Dormand 8(9), at the tightest tolerance that pays. */
double gsl_rk8pd(void *data);

/* The models' equations with a batch callback from PARATIME_DEFINE_BATCH_RHS. */
extern const paratime_batch_rhs_fn macro_lorenz63;
extern const paratime_batch_rhs_fn macro_lorenz96;

PARATIME_END_DECLS

#endif
