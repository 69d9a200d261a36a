#include "sine_heat.h"

#include <math.h>
#include <stdlib.h>

static const double diffusivity = 0.1;
static const double pi = 3.14159265358979323846;

static int diffusion(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const size_t n = ((const sine_heat *)user)->points;
    const double factor = diffusivity * (double)(n + 1) * (double)(n + 1);
    for (size_t i = 0; i < n; i++) {
        dudt[i] = factor * (((i > 0 ? u[i - 1] : 0) - u[i]) + ((i + 1 < n ? u[i + 1] : 0) - u[i]));
    }
    return 0;
}

static int forcing(double t, const double *u, double *dudt, void *user)
{
    (void)u;
    const sine_heat *heat = user;
    const double amplitude = diffusivity * heat->k * heat->k * pi * pi * cos(t) - sin(t);
    for (size_t i = 0; i < heat->points; i++) {
        dudt[i] = amplitude * heat->shape[i];
    }
    return 0;
}

paratime_status sine_heat_open(sine_heat *heat, size_t points, double k)
{
    *heat = (sine_heat){.points = points, .k = k, .shape = calloc(points, sizeof(double))};
    if (heat->shape == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    for (size_t i = 0; i < points; i++) {
        heat->shape[i] = sin(k * pi * (double)(i + 1) / (double)(points + 1));
    }
    paratime_status status =
        paratime_problem_create_split(&heat->problem, points, diffusion, forcing, heat);
    if (status == PARATIME_OK) {
        status = paratime_problem_set_banded_jacobian(heat->problem, 1, 1, NULL);
    }
    return status == PARATIME_OK ? paratime_problem_set_constant_jacobian(heat->problem, true)
                                 : status;
}

void sine_heat_close(sine_heat *heat)
{
    paratime_problem_destroy(heat->problem);
    free(heat->shape);
}

double sine_heat_error(const sine_heat *heat, double t, const double *u)
{
    double error = 0;
    for (size_t i = 0; i < heat->points; i++) {
        error = fmax(error, fabs(u[i] - heat->shape[i] * cos(t)));
    }
    return error;
}

int sine_heat_restrict(double t, const double *from, double *to, void *user)
{
    (void)t;
    const size_t n = ((const sine_heat *)user)->points / 2;
    for (size_t i = 0; i < n; i++) {
        to[i] = (from[2 * i] + 2 * from[2 * i + 1] + from[2 * i + 2]) / 4;
    }
    return 0;
}

/* The value at point j of a grid whose ends are points 0 and n + 1, continued as an odd function.
 */
static inline double at(const double *u, long n, long j)
{
    if (j >= 1 && j <= n) {
        return u[j - 1];
    }
    return j < 0 ? -u[-j - 1] : j > n + 1 ? -u[2 * n + 1 - j] : 0;
}

int sine_heat_interpolate(double t, const double *from, double *to, void *user)
{
    (void)t;
    const long n = (long)(((const sine_heat *)user)->points / 2);
    for (long j = 0; j <= n; j++) {
        to[2 * j] = (150 * (at(from, n, j) + at(from, n, j + 1)) -
                     25 * (at(from, n, j - 1) + at(from, n, j + 2)) +
                     3 * (at(from, n, j - 2) + at(from, n, j + 3))) /
                    256;
    }
    for (long j = 0; j < n; j++) {
        to[2 * j + 1] = from[j];
    }
    return 0;
}
