/* The models' equations once more, for those who need to inline them. */
#ifndef BENCH_EQUATIONS_H
#define BENCH_EQUATIONS_H

#include <paratime/batch.h>

#include "models/models.h"

static inline int lorenz63_inline(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 10 * (u[1] - u[0]);
    dudt[1] = u[0] * (28 - u[2]) - u[1];
    dudt[2] = u[0] * u[1] - 8.0 / 3 * u[2];
    return 0;
}

static inline int lorenz96_inline(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    enum {
        D = LORENZ96_DIM
    };
    PARATIME_UNROLL
    for (size_t i = 0; i < D; i++) {
        dudt[i] = (u[(i + 1) % D] - u[(i + D - 2) % D]) * u[(i + D - 1) % D] - u[i] + 8;
    }
    return 0;
}

#endif
