#include "forced_heat.h"

#include <math.h>

static const double pi = 3.14159265358979323846;

void forced_heat_start(size_t dim, double *u)
{
    for (size_t i = 0; i < dim; i++) {
        const double x = (double)(i + 1) / (double)(dim + 1);
        u[i] = 4 * x * (1 - x);
    }
}

/* The tridiagonal matrix is factorised once, without pivoting. */
static int advance(double t0, double t1, double *u, void *user)
{
    const forced_heat *level = user;
    const size_t dim = level->dim;
    const size_t steps = (size_t)ceil((t1 - t0) / level->step * (1 - 1e-9));
    const double h = (t1 - t0) / (double)steps;
    const double r = h * (double)(dim + 1) * (double)(dim + 1);
    double inverse_pivot[FORCED_HEAT_MAX_DIM];
    for (size_t i = 0; i < dim; i++) {
        inverse_pivot[i] = 1 / (1 + 2 * r - (i > 0 ? r * r * inverse_pivot[i - 1] : 0));
    }
    for (size_t step = 1; step <= steps; step++) {
        const double source = h * 10 * sin(2 * pi * (t0 + (double)step * h));
        for (size_t i = 0; i < dim; i++) {
            u[i] = (u[i] + source + (i > 0 ? r * u[i - 1] : 0)) * inverse_pivot[i];
        }
        for (size_t i = dim; i > 1; i--) {
            u[i - 2] += r * inverse_pivot[i - 2] * u[i - 1];
        }
    }
    return 0;
}

paratime_status forced_heat_propagator(paratime_propagator **out, forced_heat *level)
{
    const paratime_status status =
        paratime_propagator_create_custom(out, level->dim, advance, level);
    return status == PARATIME_OK ? paratime_propagator_set_cost(*out, level->step, 1) : status;
}

static int test_residual(const paratime_iterate *iterate, size_t *accepted, double *value,
                         void *tolerance)
{
    const size_t chunks = paratime_iterate_chunks(iterate);
    double squares = 0;
    for (size_t n = 1; n < chunks; n++) {
        squares += pow(paratime_iterate_jump(iterate, n), 2);
    }
    *value = sqrt(squares);
    *accepted = *value < *(const double *)tolerance ? chunks : 0;
    return 0;
}

paratime_status residual_criterion(paratime_criterion **out, double *tolerance)
{
    return paratime_criterion_create_custom(out, *tolerance, test_residual, tolerance);
}
