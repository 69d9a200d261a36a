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

double shuffled_lorenz96(void *data)
{
    const race_course *course = data;
    const double h = course->h;
    const double a[] = {h / 2, h / 2, h, 0};
    const double b[] = {h / 6, h / 3, h / 3, h / 6};
    sites u[SITE_VECTORS], y[SITE_VECTORS], k[SITE_VECTORS], sum[SITE_VECTORS];
    memcpy(u, course->equations->u0, sizeof u);
    for (size_t step = 0; step < course->steps; step++) {
        PARATIME_UNROLL
        for (size_t stage = 0; stage < 4; stage++) {
            lorenz96_shuffled(stage == 0 ? u : y, k);
            PARATIME_UNROLL
            for (size_t v = 0; v < SITE_VECTORS; v++) {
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
