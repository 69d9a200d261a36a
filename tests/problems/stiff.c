/* Stiff problems: two with an implicit fine method, and two with an explicit one whose step is near
 * the limit of stability. */
#include <math.h>

#include "problems/problems.h"

/* Schafer's kinetics of a plant's response to light, from Hairer and Wanner, Solving Ordinary
 * Differential Equations II. */
static int hires(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const double binding = 280 * u[5] * u[7];
    dudt[0] = -1.71 * u[0] + 0.43 * u[1] + 8.32 * u[2] + 0.0007;
    dudt[1] = 1.71 * u[0] - 8.75 * u[1];
    dudt[2] = -10.03 * u[2] + 0.43 * u[3] + 0.035 * u[4];
    dudt[3] = 8.32 * u[1] + 1.71 * u[2] - 1.12 * u[3];
    dudt[4] = -1.745 * u[4] + 0.43 * u[5] + 0.43 * u[6];
    dudt[5] = -binding + 0.69 * u[3] + 1.71 * u[4] - 0.43 * u[5] + 0.69 * u[6];
    dudt[6] = binding - 1.81 * u[6];
    dudt[7] = -dudt[6];
    return 0;
}

const suite_problem suite_hires = {
    .name = "hires",
    .kind = "stiff kinetics, implicit, no Jacobian",
    .dim = 8,
    .span = 321.8122,
    .u0 = (const double[]){1, 0, 0, 0, 0, 0, 0, 0.0057},
    .rhs = hires,
    .stiff = true,
    .fine = {"sdirk2", .steps = 25600},
    .given = {"backward-euler", .steps = 400},
    .bad = {"rk4", .steps = 400},
};

enum {
    FISHER_POINTS = 99
};

static const double fisher_dx = 0.25;

/* u_t = u_xx + u (1 - u), with u = 1 at the left end and 0 at the right. */
static int fisher(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < FISHER_POINTS; i++) {
        const double bend =
            (i > 0 ? u[i - 1] : 1) - 2 * u[i] + (i + 1 < FISHER_POINTS ? u[i + 1] : 0);
        dudt[i] = bend / (fisher_dx * fisher_dx) + u[i] * (1 - u[i]);
    }
    return 0;
}

static int fisher_jacobian(double t, const double *u, double *band, void *user)
{
    (void)t, (void)user;
    const double coupling = 1 / (fisher_dx * fisher_dx);
    for (size_t i = 0; i < FISHER_POINTS; i++) {
        band[3 * i] = band[3 * i + 2] = coupling;
        band[3 * i + 1] = -2 * coupling + 1 - 2 * u[i];
    }
    return 0;
}

static double fisher_profile(size_t i)
{
    return 1 / (1 + exp(2 * ((double)i * fisher_dx - 4)));
}

const suite_problem suite_fisher = {
    .name = "fisher",
    .kind = "travelling front, implicit, banded Jacobian",
    .dim = FISHER_POINTS,
    .span = 8,
    .profile = fisher_profile,
    .rhs = fisher,
    .jacobian = fisher_jacobian,
    .band = 1,
    .stiff = true,
    .fine = {"sdirk2", .steps = 4096},
    .given = {"backward-euler", .steps = 128},
    .bad = {"euler", .steps = 100},
};

enum {
    HEAT_POINTS = 127,
    HEAT_STEPS = 1 << 18
};

#define HEAT_DX (1.0 / (HEAT_POINTS + 1))

/* u_t = u_xx, with u = sin(2 pi t) at the left end and 0 at the right. */
static int heat(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    const size_t last = HEAT_POINTS - 1;
    const double coupling = 1 / (HEAT_DX * HEAT_DX);
    dudt[0] = coupling * (sin(2 * M_PI * t) - 2 * u[0] + u[1]);
    for (size_t i = 1; i < last; i++) {
        dudt[i] = coupling * (u[i - 1] - 2 * u[i] + u[i + 1]);
    }
    dudt[last] = coupling * (u[last - 1] - 2 * u[last]);
    return 0;
}

static double heat_profile(size_t i)
{
    const double x = (double)(i + 1) * HEAT_DX;
    return 4 * x * (1 - x);
}

const suite_problem suite_heat = {
    .name = "heat",
    .kind = "forced PDE, step set by stability, band declared",
    .dim = HEAT_POINTS,
    .span = HEAT_STEPS * 0.4 * HEAT_DX * HEAT_DX,
    .profile = heat_profile,
    .rhs = heat,
    .band = 1,
    .forced = true,
    .stiff = true,
    .fine = {"euler", .steps = HEAT_STEPS},
    .given = {"backward-euler", .steps = 256},
    .bad = {"rk4", .steps = 8192},
};

enum {
    ALLEN_CAHN_POINTS = 128
};

static inline double allen_cahn_at(double left, double here, double right)
{
    const double coupling = 0.005 * ALLEN_CAHN_POINTS * ALLEN_CAHN_POINTS;
    return coupling * (left - 2 * here + right) + here - here * here * here;
}

/* u_t = 0.005 u_xx + u - u^3 on a ring of length 1, which puts corners in the Jacobian. */
static int allen_cahn(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const size_t last = ALLEN_CAHN_POINTS - 1;
    dudt[0] = allen_cahn_at(u[last], u[0], u[1]);
    for (size_t i = 1; i < last; i++) {
        dudt[i] = allen_cahn_at(u[i - 1], u[i], u[i + 1]);
    }
    dudt[last] = allen_cahn_at(u[last - 1], u[last], u[0]);
    return 0;
}

static double allen_cahn_profile(size_t i)
{
    const double angle = 2 * M_PI * (double)i / ALLEN_CAHN_POINTS;
    return 0.02 + 0.5 * sin(angle) + 0.3 * cos(3 * angle);
}

/* Its two fronts creep together for most of the span. rk4 is stable from 23,700 steps on. */
const suite_problem suite_allen_cahn = {
    .name = "allen-cahn",
    .kind = "PDE, step set by stability, no band",
    .dim = ALLEN_CAHN_POINTS,
    .span = 200,
    .profile = allen_cahn_profile,
    .rhs = allen_cahn,
    .stiff = true,
    .fine = {"rk4", .steps = 32000},
    .given = {"backward-euler", .steps = 400},
    .bad = {"euler", .steps = 4000},
};
