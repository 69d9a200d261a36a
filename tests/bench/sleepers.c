#include "sleepers.h"

#include <math.h>
#include <time.h>

/* ---- Heat: u_t = u_xx at the inner points of [0, 1], zero at both ends, from 4 x (1 - x). ----
 * The state is held in the orthonormal sine basis, where norms are those of the grid values and any
 * number of steps is one factor for each component. */

enum {
    HEAT_POINTS = 255,
    HEAT_STEPS = 1 << 20
};

#define HEAT_DX (1.0 / (HEAT_POINTS + 1))

static double decay_rates[HEAT_POINTS];

static void heat_start(double *u0)
{
    for (size_t k = 0; k < HEAT_POINTS; k++) {
        const double wave = M_PI * (double)(k + 1);
        decay_rates[k] = pow(2 * sin(wave * HEAT_DX / 2) / HEAT_DX, 2);
        u0[k] = 0;
        for (size_t i = 1; i <= HEAT_POINTS; i++) {
            const double x = (double)i * HEAT_DX;
            u0[k] += sqrt(2 * HEAT_DX) * sin(wave * x) * 4 * x * (1 - x);
        }
    }
}

/* Multiplies each component by its factor to the power `steps`, by repeated squaring. What would
 * soon underflow becomes 0, because subnormal numbers are slow. */
static void apply_powers(size_t steps, double *factors, double *u)
{
    for (; steps > 0; steps /= 2) {
        for (size_t k = 0; k < HEAT_POINTS; k++) {
            const double product = steps % 2 == 1 ? u[k] * factors[k] : u[k];
            const double square = factors[k] * factors[k];
            u[k] = fabs(product) < 1e-100 ? 0 : product;
            factors[k] = square < 1e-100 ? 0 : square;
        }
    }
}

static void heat_euler(size_t steps, double h, double *u)
{
    double factors[HEAT_POINTS];
    for (size_t k = 0; k < HEAT_POINTS; k++) {
        factors[k] = 1 - h * decay_rates[k];
    }
    apply_powers(steps, factors, u);
}

static void heat_backward_euler(size_t steps, double h, double *u)
{
    double factors[HEAT_POINTS];
    for (size_t k = 0; k < HEAT_POINTS; k++) {
        factors[k] = 1 / (1 + h * decay_rates[k]);
    }
    apply_powers(steps, factors, u);
}

/* ---- Allen-Cahn: u_t = 0.01 u_xx + u - u^3 on the same interval, with few points. ---- */

enum {
    POINTS = 16
};

static const double coupling = 0.01 * (POINTS + 1) * (POINTS + 1);

static void allen_cahn_start(double *u0)
{
    for (size_t i = 0; i < POINTS; i++) {
        const double x = (double)(i + 1) / (POINTS + 1);
        u0[i] = 0.1 * sin(M_PI * x) + 0.5 * sin(2 * M_PI * x) + 0.3 * sin(5 * M_PI * x);
    }
}

static void allen_cahn_euler(size_t steps, double h, double *u)
{
    for (size_t step = 0; step < steps; step++) {
        double left = 0;
#pragma GCC unroll 16
        for (size_t i = 0; i < POINTS; i++) {
            const double here = u[i];
            const double bend = left - 2 * here + (i + 1 < POINTS ? u[i + 1] : 0);
            u[i] += h * (coupling * bend + here - here * here * here);
            left = here;
        }
    }
}

/* Euler for the reaction, and backward Euler for the diffusion by tridiagonal elimination. */
static void allen_cahn_imex(size_t steps, double h, double *u)
{
    const double off = h * coupling;
    double pivots[POINTS];
    for (size_t i = 0; i < POINTS; i++) {
        pivots[i] = 1 + 2 * off - (i > 0 ? off * off / pivots[i - 1] : 0);
    }
    for (size_t step = 0; step < steps; step++) {
        for (size_t i = 0; i < POINTS; i++) {
            u[i] += h * (u[i] - u[i] * u[i] * u[i]) + (i > 0 ? off * u[i - 1] / pivots[i - 1] : 0);
        }
        for (size_t i = POINTS; i-- > 0;) {
            u[i] = (u[i] + (i + 1 < POINTS ? off * u[i + 1] : 0)) / pivots[i];
        }
    }
}

/* A tridiagonal solve is taken to cost 2 evaluations with its factors at hand. A step of backward
 * Euler by Newton's method, with a banded Jacobian and its factorisation, is taken to cost 10. */
const sleeping_problem sleeping_problems[SLEEPING_PROBLEMS] = {
    {"heat", HEAT_POINTS, HEAT_STEPS * 0.4 * HEAT_DX *HEAT_DX, heat_start,
     .fine = {heat_euler, HEAT_STEPS, 1}, .coarse = {heat_backward_euler, HEAT_STEPS / 1024.0, 10}},
    {"allen-cahn", POINTS, 16, allen_cahn_start, .fine = {allen_cahn_euler, 1 << 18, 1},
     .coarse = {allen_cahn_imex, 1 << 9, 3}},
};

/* ---- The propagators. ---- */

/* Waking can be this late. A late fine solve delays its batch once, but the coarse pass would add
 * up the delays of all its calls. So the coarse propagator, which one thread runs, wakes early. */
static const double waking_seconds = 200e-6;

static int advance(double t0, double t1, double *u, void *user)
{
    const sleeper *self = user;
    const double begun = bench_seconds();
    /* Not one more for the rounding of the times. */
    const double steps = fmax(1, ceil(fabs(t1 - t0) / self->step - 1e-6));
    self->method->advance((size_t)steps, (t1 - t0) / steps, u);

    const double deadline = begun + steps * self->seconds_per_step;
    const double alarm = deadline - self->spin_seconds;
    const struct timespec until = {(time_t)alarm, (long)(1e9 * (alarm - floor(alarm)))};
    while (bench_seconds() < deadline) {
        if (bench_seconds() < alarm) {
            clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        }
    }
    return 0;
}

paratime_propagator *sleeper_create(sleeper *self, const sleeping_problem *problem,
                                    const sleeping_method *method, double serial_seconds)
{
    const double serial_cost = problem->fine.steps * problem->fine.cost;
    *self = (sleeper){.method = method,
                      .step = problem->span / method->steps,
                      .seconds_per_step = serial_seconds * method->cost / serial_cost,
                      .spin_seconds = method == &problem->coarse ? waking_seconds : 0};
    paratime_propagator *propagator = NULL;
    bench_check(paratime_propagator_create_custom(&propagator, problem->dim, advance, self));
    bench_check(paratime_propagator_set_cost(propagator, self->step, method->cost));
    return propagator;
}
