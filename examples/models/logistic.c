#include "models/models.h"

static int rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[0] * (1 - u[0]);
    return 0;
}

static int batch_rhs(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    for (size_t j = 0; j < lanes; j++) {
        rhs(t[j], &u[j], &dudt[j], user);
    }
    return 0;
}

static int jacobian(double t, const double *u, double *matrix, void *user)
{
    (void)t, (void)user;
    matrix[0] = 1 - 2 * u[0];
    return 0;
}

static const double u0[] = {0.1};

const model logistic = {"logistic", 1, u0, rhs, batch_rhs, jacobian, 0};
