/* Ordinary differential equations whose step is set by accuracy. */
#include <math.h>

#include <paratime/batch.h>

#include "problems/problems.h"

/* Damped enough to settle on a periodic orbit. */
static int duffing(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = u[1];
    dudt[1] = -0.2 * u[1] - u[0] - u[0] * u[0] * u[0] + 1.5 * cos(1.4 * t);
    return 0;
}

const suite_problem suite_duffing = {
    .name = "duffing",
    .kind = "forced, scalar callback",
    .dim = 2,
    .span = 200,
    .u0 = (const double[]){1, 0},
    .rhs = duffing,
    .forced = true,
    .fine = {"rk4", .steps = 400000},
    .given = {"rk4", .steps = 4000},
    .bad = {"euler", .steps = 1000},
};

static inline int kepler(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const double square = u[0] * u[0] + u[1] * u[1];
    const double pull = -1 / (square * sqrt(square));
    dudt[0] = u[2];
    dudt[1] = u[3];
    dudt[2] = pull * u[0];
    dudt[3] = pull * u[1];
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(kepler_batch, 4, kepler)

/* Ten orbits of eccentricity 0.6, from the pericentre. */
const suite_problem suite_kepler = {
    .name = "kepler",
    .kind = "Hamiltonian, uneven pace, batch callback",
    .dim = 4,
    .span = 20 * M_PI,
    .u0 = (const double[]){0.4, 0, 0, 2},
    .rhs = kepler,
    .batch_rhs = kepler_batch,
    .fine = {"rk4", .steps = 300000},
    .given = {"rk4", .steps = 3000},
    .bad = {"euler", .steps = 3000},
};

enum {
    FPUT_MASSES = 8,
    FPUT_DIM = 2 * FPUT_MASSES
};

/* Fermi, Pasta, Ulam and Tsingou's chain with cubic springs and fixed ends: positions, then
 * momenta. */
static inline int fput(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    PARATIME_UNROLL
    for (size_t i = 0; i < FPUT_MASSES; i++) {
        const double left = u[i] - (i > 0 ? u[i - 1] : 0);
        const double right = (i + 1 < FPUT_MASSES ? u[i + 1] : 0) - u[i];
        dudt[i] = u[FPUT_MASSES + i];
        dudt[FPUT_MASSES + i] = right * (1 + right * right) - left * (1 + left * left);
    }
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(fput_batch, FPUT_DIM, fput)

static double fput_profile(size_t i)
{
    return i < FPUT_MASSES ? sin(M_PI * (double)(i + 1) / (FPUT_MASSES + 1)) : 0;
}

const suite_problem suite_fput = {
    .name = "fput",
    .kind = "Hamiltonian chain, batch callback",
    .dim = FPUT_DIM,
    .span = 400,
    .profile = fput_profile,
    .rhs = fput,
    .batch_rhs = fput_batch,
    .fine = {"rk4", .steps = 200000},
    .given = {"midpoint", .steps = 8000},
    .bad = {"backward-euler", .steps = 8000},
};

static int lotka_volterra(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[0] * (1.5 - u[1]);
    dudt[1] = u[1] * (u[0] - 3);
    return 0;
}

const suite_problem suite_lotka_volterra = {
    .name = "lotka-volterra",
    .kind = "adaptive, many periods",
    .dim = 2,
    .span = 300,
    .u0 = (const double[]){1, 1},
    .rhs = lotka_volterra,
    .fine = {"tsit5", .tolerance = 1e-13},
    .given = {"tsit5", .tolerance = 1e-6},
    .bad = {"euler", .steps = 3000},
};

enum {
    STARS = 7,
    PLEIADES_DIM = 4 * STARS
};

/* Seven stars in a plane, of masses 1 to 7: all x, all y, and then their velocities. From Hairer,
 * Norsett and Wanner, Solving Ordinary Differential Equations I. */
static int pleiades(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const size_t n = STARS;
    for (size_t i = 0; i < n; i++) {
        double ax = 0, ay = 0;
        for (size_t j = 0; j < n; j++) {
            const double dx = u[j] - u[i], dy = u[n + j] - u[n + i];
            const double square = dx * dx + dy * dy;
            const double pull = j == i ? 0 : (double)(j + 1) / (square * sqrt(square));
            ax += pull * dx;
            ay += pull * dy;
        }
        dudt[i] = u[2 * n + i];
        dudt[n + i] = u[3 * n + i];
        dudt[2 * n + i] = ax;
        dudt[3 * n + i] = ay;
    }
    return 0;
}

static const double pleiades_u0[PLEIADES_DIM] = {3,    3, -1, -3, 2,     -2, 2, 3, -3, 2,
                                                 0,    0, -4, 4,  0,     0,  0, 0, 0,  1.75,
                                                 -1.5, 0, 0,  0,  -1.25, 1,  0, 0};

const suite_problem suite_pleiades = {
    .name = "pleiades",
    .kind = "adaptive, close encounters",
    .dim = PLEIADES_DIM,
    .span = 3,
    .u0 = pleiades_u0,
    .rhs = pleiades,
    .fine = {"dopri5", .tolerance = 1e-14},
    .given = {"dopri5", .tolerance = 1e-6},
    .bad = {"rk4", .steps = 300},
};

enum {
    OSCILLATORS = 24
};

/* Phase oscillators whose coupling falls off with distance, so that every pair takes a sine. */
static int kuramoto(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < OSCILLATORS; i++) {
        dudt[i] = 2 * (double)i / (OSCILLATORS - 1) - 1;
        for (size_t j = 0; j < OSCILLATORS; j++) {
            dudt[i] += 0.5 * sin(u[j] - u[i]) / (1 + fabs((double)i - (double)j));
        }
    }
    return 0;
}

static double kuramoto_profile(size_t i)
{
    return 2 * sin((double)(i * i));
}

const suite_problem suite_kuramoto = {
    .name = "kuramoto",
    .kind = "costly scalar callback, few steps",
    .dim = OSCILLATORS,
    .span = 10,
    .profile = kuramoto_profile,
    .rhs = kuramoto,
    .fine = {"rk4", .steps = 1600},
    .given = {"midpoint", .steps = 100},
    .bad = {"sdirk2", .steps = 100},
};

/* Euler's equations of a free rigid body. */
static int rigid_body(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1] * u[2];
    dudt[1] = -u[0] * u[2];
    dudt[2] = -0.51 * u[0] * u[1];
    return 0;
}

const suite_problem suite_rigid_body = {
    .name = "rigid-body",
    .kind = "small, second order, scalar callback",
    .dim = 3,
    .span = 60,
    .u0 = (const double[]){0, 1, 1},
    .rhs = rigid_body,
    .fine = {"heun", .steps = 600000},
    .given = {"heun", .steps = 6000},
    .bad = {"euler", .steps = 120},
};

static inline int brusselator(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 1 + u[0] * u[0] * u[1] - 4 * u[0];
    dudt[1] = 3 * u[0] - u[0] * u[0] * u[1];
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(brusselator_batch, 2, brusselator)

const suite_problem suite_brusselator = {
    .name = "brusselator",
    .kind = "a run of a millisecond or two, batch callback",
    .dim = 2,
    .span = 20,
    .u0 = (const double[]){1.5, 3},
    .rhs = brusselator,
    .batch_rhs = brusselator_batch,
    .fine = {"rk4", .steps = 32000},
    .given = {"rk4", .steps = 320},
    .bad = {"euler", .steps = 64},
};
