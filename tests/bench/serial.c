/* Serial RK4 loops, as fast as we can write them. Unlike the library they may fuse multiply-adds.
 */
#include <stdlib.h>
#include <string.h>

#include "equations.h"
#include "rivals.h"

/* Each stage's weight joins the sum at once, so that one operation separates it from the next. */
static inline __attribute__((always_inline)) void rk4(paratime_rhs_fn rhs, size_t dim,
                                                      const race_course *course, double *restrict u,
                                                      double *restrict y, double *restrict k,
                                                      double *restrict sum)
{
    const double h = course->h;
    for (size_t i = 0; i < dim; i++) {
        u[i] = course->equations->u0[i];
    }
    for (size_t step = 0; step < course->steps; step++) {
        const double t = (double)step * h;
        rhs(t, u, k, NULL);
        for (size_t i = 0; i < dim; i++) {
            y[i] = u[i] + h / 2 * k[i];
            sum[i] = u[i] + h / 6 * k[i];
        }
        rhs(t + h / 2, y, k, NULL);
        for (size_t i = 0; i < dim; i++) {
            y[i] = u[i] + h / 2 * k[i];
            sum[i] += h / 3 * k[i];
        }
        rhs(t + h / 2, y, k, NULL);
        for (size_t i = 0; i < dim; i++) {
            y[i] = u[i] + h * k[i];
            sum[i] += h / 3 * k[i];
        }
        rhs(t + h, y, k, NULL);
        for (size_t i = 0; i < dim; i++) {
            u[i] = sum[i] + h / 6 * k[i];
        }
    }
    for (size_t i = 0; i < dim; i++) {
        course->u[i] = u[i];
    }
}

double inlined_lorenz63(void *data)
{
    double u[LORENZ63_DIM], y[LORENZ63_DIM], k[LORENZ63_DIM], sum[LORENZ63_DIM];
    rk4(lorenz63_inline, LORENZ63_DIM, data, u, y, k, sum);
    return 0;
}

static inline int lorenz96_loop(double t, const double *restrict u, double *restrict dudt,
                                void *user)
{
    (void)t, (void)user;
    enum {
        D = LORENZ96_DIM
    };
    dudt[0] = (u[1] - u[D - 2]) * u[D - 1] - u[0] + 8;
    dudt[1] = (u[2] - u[D - 1]) * u[0] - u[1] + 8;
    for (size_t i = 2; i < D - 1; i++) {
        dudt[i] = (u[i + 1] - u[i - 2]) * u[i - 1] - u[i] + 8;
    }
    dudt[D - 1] = (u[0] - u[D - 3]) * u[D - 2] - u[D - 1] + 8;
    return 0;
}

double inlined_lorenz96(void *data)
{
    _Alignas(64) double arrays[4][LORENZ96_DIM];
    rk4(lorenz96_loop, LORENZ96_DIM, data, arrays[0], arrays[1], arrays[2], arrays[3]);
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
    VECTORS = LORENZ96_DIM / SITES
};

static inline __attribute__((always_inline)) void tendencies(const sites *u, sites *k)
{
    PARATIME_UNROLL
    for (size_t v = 0; v < VECTORS; v++) {
        const sites before = u[(v + VECTORS - 1) % VECTORS];
        const sites after = u[(v + 1) % VECTORS];
        const sites two_behind = __builtin_shufflevector(before, u[v], FROM(SITES - 2));
        const sites behind = __builtin_shufflevector(before, u[v], FROM(SITES - 1));
        const sites ahead = __builtin_shufflevector(u[v], after, FROM(1));
        k[v] = (ahead - two_behind) * behind + (8 - u[v]);
    }
}

double shuffled_lorenz96(void *data)
{
    const race_course *course = data;
    const double h = course->h;
    const double a[] = {h / 2, h / 2, h, 0};
    const double b[] = {h / 6, h / 3, h / 3, h / 6};
    sites u[VECTORS], y[VECTORS], k[VECTORS], sum[VECTORS];
    memcpy(u, course->equations->u0, sizeof u);
    for (size_t step = 0; step < course->steps; step++) {
        PARATIME_UNROLL
        for (size_t stage = 0; stage < 4; stage++) {
            tendencies(stage == 0 ? u : y, k);
            PARATIME_UNROLL
            for (size_t v = 0; v < VECTORS; v++) {
                y[v] = u[v] + a[stage] * k[v];
                sum[v] = (stage == 0 ? u[v] : sum[v]) + b[stage] * k[v];
                u[v] = stage == 3 ? sum[v] : u[v];
            }
        }
    }
    memcpy(course->u, u, sizeof u);
    return 0;
}

double callback_loop(void *data)
{
    race_course *course = data;
    const size_t dim = course->equations->dim;
    const size_t stride = (dim + 7) / 8 * 8 + 8;
    double *arrays = aligned_alloc(64, 4 * stride * sizeof *arrays);
    if (arrays == NULL) {
        abort();
    }
    rk4(course->equations->rhs, dim, course, arrays, arrays + stride, arrays + 2 * stride,
        arrays + 3 * stride);
    free(arrays);
    course->calls = 4 * course->steps;
    return 0;
}
