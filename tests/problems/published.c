/* Five set-ups from the repository of nnGParareal, by Gattiglio, Grigoryeva and Tamborrino, with
 * their coarse propagators. dopri5 stands in for their RK8, and the last two have fewer fine steps
 * than theirs. */
#include <math.h>

#include <paratime/batch.h>

#include "problems/problems.h"

static inline int fitzhugh_nagumo(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 3 * (u[0] - u[0] * u[0] * u[0] / 3 + u[1]);
    dudt[1] = -(u[0] - 0.2 + 0.2 * u[1]) / 3;
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(fitzhugh_nagumo_batch, 2, fitzhugh_nagumo)

const suite_problem suite_fitzhugh_nagumo = {
    .name = "fitzhugh-nagumo",
    .kind = "limit cycle, batch callback",
    .dim = 2,
    .span = 40,
    .u0 = (const double[]){-1, 1},
    .rhs = fitzhugh_nagumo,
    .batch_rhs = fitzhugh_nagumo_batch,
    .fine = {"rk4", .steps = 160000},
    .given = {"midpoint", .steps = 160},
    .bad = {"euler", .steps = 40},
};

static inline int rossler(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[1] - u[2];
    dudt[1] = u[0] + 0.2 * u[1];
    dudt[2] = 0.2 + u[2] * (u[0] - 5.7);
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(rossler_batch, 3, rossler)

const suite_problem suite_rossler = {
    .name = "rossler",
    .kind = "chaotic, batch callback",
    .dim = 3,
    .span = 340,
    .u0 = (const double[]){0, -6.78, 0.02},
    .rhs = rossler,
    .batch_rhs = rossler_batch,
    .chaotic = true,
    .fine = {"rk4", .steps = 4.5e6},
    .given = {"euler", .steps = 90000},
    .bad = {"euler", .steps = 900},
};

static inline int lorenz(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 10 * (u[1] - u[0]);
    dudt[1] = u[0] * (28 - u[2]) - u[1];
    dudt[2] = u[0] * u[1] - 8.0 / 3 * u[2];
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(lorenz_batch, 3, lorenz)

const suite_problem suite_lorenz = {
    .name = "lorenz",
    .kind = "chaotic, short, batch callback",
    .dim = 3,
    .span = 18,
    .u0 = (const double[]){-15, -15, 20},
    .rhs = lorenz,
    .batch_rhs = lorenz_batch,
    .chaotic = true,
    .fine = {"rk4", .steps = 22500},
    .given = {"rk4", .steps = 300},
    .bad = {"euler", .steps = 900},
};

static int thomas(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < 3; i++) {
        dudt[i] = 10 * sin(u[(i + 1) % 3]) - u[i] / 2;
    }
    return 0;
}

const suite_problem suite_thomas = {
    .name = "thomas",
    .kind = "chaotic, scalar callback",
    .dim = 3,
    .span = 10,
    .u0 = (const double[]){4.6722764, 5.2437205e-10, -6.4444208e-10},
    .rhs = thomas,
    .chaotic = true,
    .fine = {"rk4", .steps = 1e6},
    .given = {"euler", .steps = 320},
    .bad = {"rk4", .steps = 500000},
};

enum {
    BURGERS_POINTS = 128
};

static const double burgers_dx = 2.0 / (BURGERS_POINTS - 1);

static inline double burgers_at(double left, double here, double right)
{
    const double diffusion = 0.01 / (burgers_dx * burgers_dx);
    return diffusion * (left - 2 * here + right) - 0.5 / burgers_dx * here * (right - left);
}

/* u_t = 0.01 u_xx - u u_x, periodic, by central differences. */
static int burgers(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const size_t last = BURGERS_POINTS - 1;
    dudt[0] = burgers_at(u[last], u[0], u[1]);
    for (size_t i = 1; i < last; i++) {
        dudt[i] = burgers_at(u[i - 1], u[i], u[i + 1]);
    }
    dudt[last] = burgers_at(u[last - 1], u[last], u[0]);
    return 0;
}

static double burgers_profile(size_t i)
{
    return (1 + cos(4.5 * M_PI * (-1 + (double)i * burgers_dx))) / 2;
}

const suite_problem suite_burgers = {
    .name = "burgers",
    .kind = "PDE, step set by accuracy",
    .dim = BURGERS_POINTS,
    .span = 5,
    .profile = burgers_profile,
    .rhs = burgers,
    .fine = {"dopri5", .steps = 51200},
    .given = {"euler", .steps = 512},
    .bad = {"rk4", .steps = 128},
};
