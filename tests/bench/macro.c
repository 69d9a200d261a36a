/* The callbacks that batch.h makes. */
#include <math.h>

#include "entry.h"
#include "equations.h"
#include "rivals.h"

PARATIME_DEFINE_BATCH_RHS(lorenz63_batch, LORENZ63_DIM, lorenz63_inline)
PARATIME_DEFINE_BATCH_RHS(lorenz96_batch, LORENZ96_DIM, lorenz96_inline)

const paratime_batch_rhs_fn macro_lorenz63 = lorenz63_batch;
const paratime_batch_rhs_fn macro_lorenz96 = lorenz96_batch;

static inline int plain_step(double t, double h, double *u, void *user)
{
    double k1[LORENZ63_DIM], k2[LORENZ63_DIM], k3[LORENZ63_DIM], k4[LORENZ63_DIM];
    double y[LORENZ63_DIM];
    lorenz63_inline(t, u, k1, user);
    for (size_t i = 0; i < LORENZ63_DIM; i++) {
        y[i] = u[i] + h / 2 * k1[i];
    }
    lorenz63_inline(t + h / 2, y, k2, user);
    for (size_t i = 0; i < LORENZ63_DIM; i++) {
        y[i] = u[i] + h / 2 * k2[i];
    }
    lorenz63_inline(t + h / 2, y, k3, user);
    for (size_t i = 0; i < LORENZ63_DIM; i++) {
        y[i] = u[i] + h * k3[i];
    }
    lorenz63_inline(t + h, y, k4, user);
    for (size_t i = 0; i < LORENZ63_DIM; i++) {
        u[i] += h / 6 * (k1[i] + k4[i]) + h / 3 * (k2[i] + k3[i]);
    }
    return 0;
}

/* k = f(u + a * slope). */
static inline void fma_stage(const double *u, double a, const double *slope, double *k)
{
    const double x = fma(a, slope[0], u[0]), y = fma(a, slope[1], u[1]), z = fma(a, slope[2], u[2]);
    k[0] = 10 * (y - x);
    k[1] = fma(x, 28 - z, -y);
    k[2] = fma(x, y, -8.0 / 3 * z);
}

/* The serial rivals fuse multiply-adds. A step that spells them out may too, and keeps its bits. */
static inline int fma_step(double t, double h, double *u, void *user)
{
    double k1[LORENZ63_DIM], k2[LORENZ63_DIM], k3[LORENZ63_DIM], k4[LORENZ63_DIM];
    lorenz63_inline(t, u, k1, user);
    fma_stage(u, h / 2, k1, k2);
    fma_stage(u, h / 2, k2, k3);
    fma_stage(u, h, k3, k4);
    for (size_t i = 0; i < LORENZ63_DIM; i++) {
        u[i] = fma(h / 6, k1[i] + k4[i], fma(h / 3, k2[i] + k3[i], u[i]));
    }
    return 0;
}

PARATIME_DEFINE_BATCH_ADVANCE(plain_advance, plain_batch, LORENZ63_DIM, plain_step,
                              *(const double *)user)
PARATIME_DEFINE_BATCH_ADVANCE(fma_advance, fma_batch, LORENZ63_DIM, fma_step, *(const double *)user)

const own_stepper own_lorenz63 = {plain_advance, plain_batch};
const own_stepper own_lorenz63_fma = {fma_advance, fma_batch};
