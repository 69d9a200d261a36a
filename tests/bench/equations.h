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

/* Lorenz-96 as vectors of sites that stay in registers, as far as there are enough. Neighbours come
 * from shuffles: loading them from memory at an offset would stall on the stores just made. */
#ifdef __AVX512F__
#define SITES 8
#define FROM(n) (n), (n) + 1, (n) + 2, (n) + 3, (n) + 4, (n) + 5, (n) + 6, (n) + 7
#else
#define SITES 4
#define FROM(n) (n), (n) + 1, (n) + 2, (n) + 3
#endif

typedef double sites __attribute__((vector_size(SITES * sizeof(double))));
enum {
    SITE_VECTORS = LORENZ96_DIM / SITES
};

static inline __attribute__((always_inline)) void lorenz96_shuffled(const sites *u, sites *k)
{
    PARATIME_UNROLL
    for (size_t v = 0; v < SITE_VECTORS; v++) {
        const sites before = u[(v + SITE_VECTORS - 1) % SITE_VECTORS];
        const sites after = u[(v + 1) % SITE_VECTORS];
        const sites two_behind = __builtin_shufflevector(before, u[v], FROM(SITES - 2));
        const sites behind = __builtin_shufflevector(before, u[v], FROM(SITES - 1));
        const sites ahead = __builtin_shufflevector(u[v], after, FROM(1));
        k[v] = (ahead - two_behind) * behind + (8 - u[v]);
    }
}

#endif
