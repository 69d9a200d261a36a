#include "models/models.h"

enum {
    SITES = LORENZ96_DIM
};

static const double forcing = 8;

static inline double tendency(double two_behind, double behind, double here, double ahead)
{
    return (ahead - two_behind) * behind - here + forcing;
}

static int rhs(double t, const double *restrict u, double *restrict dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = tendency(u[SITES - 2], u[SITES - 1], u[0], u[1]);
    dudt[1] = tendency(u[SITES - 1], u[0], u[1], u[2]);
    for (size_t i = 2; i < SITES - 1; i++) {
        dudt[i] = tendency(u[i - 2], u[i - 1], u[i], u[i + 1]);
    }
    dudt[SITES - 1] = tendency(u[SITES - 3], u[SITES - 2], u[SITES - 1], u[0]);
    return 0;
}

static inline void site_block(const double *two_behind, const double *behind, const double *here,
                              const double *ahead, double *restrict dudt)
{
#pragma omp simd
    for (size_t j = 0; j < 8; j++) {
        dudt[j] = tendency(two_behind[j], behind[j], here[j], ahead[j]);
    }
}

static int batch_rhs(size_t lanes, const double *t, const double *restrict u, double *restrict dudt,
                     void *user)
{
    (void)t, (void)user;
    const size_t last = (SITES - 1) * lanes;
    for (size_t j = 0; j < lanes; j += 8) {
        site_block(&u[last - lanes + j], &u[last + j], &u[j], &u[lanes + j], &dudt[j]);
        site_block(&u[last + j], &u[j], &u[lanes + j], &u[2 * lanes + j], &dudt[lanes + j]);
        site_block(&u[last - 2 * lanes + j], &u[last - lanes + j], &u[last + j], &u[j],
                   &dudt[last + j]);
    }
    for (size_t i = 2 * lanes; i < last; i += 8) {
        site_block(&u[i - 2 * lanes], &u[i - lanes], &u[i], &u[i + lanes], &dudt[i]);
    }
    return 0;
}

static int jacobian(double t, const double *u, double *matrix, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < SITES; i++) {
        const size_t two_behind = (i + SITES - 2) % SITES;
        const size_t behind = (i + SITES - 1) % SITES;
        const size_t ahead = (i + 1) % SITES;
        double *row = &matrix[i * SITES];
        row[two_behind] = -u[behind];
        row[behind] = u[ahead] - u[two_behind];
        row[i] = -1;
        row[ahead] = u[behind];
    }
    return 0;
}

static const double u0[SITES] = {8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8.01,
                                 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8};

const model lorenz96 = {"lorenz96", SITES, u0, rhs, batch_rhs, jacobian, 1.68};
