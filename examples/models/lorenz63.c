#include "models/models.h"

static const double sigma = 10;
static const double rho = 28;
static const double beta = 8.0 / 3;

static int rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const double x = u[0], y = u[1], z = u[2];
    dudt[0] = sigma * (y - x);
    dudt[1] = x * (rho - z) - y;
    dudt[2] = x * y - beta * z;
    return 0;
}

/* Blocks of eight lanes, which the library promises, vectorise without a remainder loop. */
static int batch_rhs(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t block = 0; block < lanes; block += 8) {
        const double *in = u + block;
        double *out = dudt + block;
#pragma omp simd
        for (size_t j = 0; j < 8; j++) {
            const double x = in[j], y = in[lanes + j], z = in[2 * lanes + j];
            out[j] = sigma * (y - x);
            out[lanes + j] = x * (rho - z) - y;
            out[2 * lanes + j] = x * y - beta * z;
        }
    }
    return 0;
}

static int jacobian(double t, const double *u, double *matrix, void *user)
{
    (void)t, (void)user;
    const double rows[3][3] = {{-sigma, sigma, 0}, {rho - u[2], -1, -u[0]}, {u[1], u[0], -beta}};
    for (size_t i = 0; i < 9; i++) {
        matrix[i] = rows[i / 3][i % 3];
    }
    return 0;
}

static const double u0[LORENZ63_DIM] = {2, 3, -14};

const model lorenz63 = {"lorenz63", LORENZ63_DIM, u0, rhs, batch_rhs, jacobian, 0.9056};
