#include "support/fixture_problem.h"

int fixture_hook(void *user, callback kind)
{
    const level_handles *self = user;
    return self->fix->hook != NULL ? self->fix->hook(self->fix, kind, self->level) : 0;
}

void fixture_evaluate(size_t dim, size_t lanes, const double *u, double *dudt)
{
    for (size_t i = 0; i < dim * lanes; i++) {
        const double left = i >= lanes ? u[i - lanes] : 0;
        const double right = i + lanes < dim * lanes ? u[i + lanes] : 0;
        dudt[i] = left + right - u[i] * (1 + u[i]);
    }
}

static int rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    fixture_evaluate(((const level_handles *)user)->dim, 1, u, dudt);
    return fixture_hook(user, RHS);
}

static int diffusion(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const size_t dim = ((const level_handles *)user)->dim;
    for (size_t i = 0; i < dim; i++) {
        dudt[i] = (i > 0 ? u[i - 1] : 0) - 2 * u[i] + (i + 1 < dim ? u[i + 1] : 0);
    }
    return fixture_hook(user, RHS);
}

static int reaction(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    for (size_t i = 0; i < ((const level_handles *)user)->dim; i++) {
        dudt[i] = u[i] * (1 - u[i]);
    }
    return fixture_hook(user, RHS);
}

static int batch_rhs(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    (void)t;
    fixture_evaluate(((const level_handles *)user)->dim, lanes, u, dudt);
    return fixture_hook(user, BATCH_RHS);
}

static int jacobian(double t, const double *u, double *matrix, void *user)
{
    (void)t;
    const level_handles *self = user;
    for (size_t i = 0; i < self->dim; i++) {
        const size_t at = self->fix->config.jacobian == BANDED   ? 3 * i + 1
                          : self->fix->config.jacobian == SPARSE ? 3 * i
                                                                 : i * self->dim + i;
        matrix[at] = -1 - 2 * u[i];
        if (i > 0) {
            matrix[at - 1] = 1;
        }
        if (i + 1 < self->dim) {
            matrix[at + 1] = 1;
        }
    }
    return fixture_hook(user, JACOBIAN);
}

static int product(double t, const double *u, const double *v, double *out, void *user)
{
    (void)t;
    const size_t dim = ((const level_handles *)user)->dim;
    for (size_t i = 0; i < dim; i++) {
        out[i] = (i > 0 ? v[i - 1] : 0) - (1 + 2 * u[i]) * v[i] + (i + 1 < dim ? v[i + 1] : 0);
    }
    return fixture_hook(user, PRODUCT);
}

static int linear_setup(double t, const double *u, double gamma, void *user)
{
    (void)t, (void)u, (void)gamma;
    return fixture_hook(user, LINEAR_SETUP);
}

/* By Cramer's rule, for two equations. */
static int linear_solve(double t, const double *u, double gamma, const double *b, double *x,
                        void *user)
{
    (void)t;
    const double diagonal[] = {1 + gamma * (1 + 2 * u[0]), 1 + gamma * (1 + 2 * u[1])};
    for (size_t i = 0; i < 2; i++) {
        x[i] = (diagonal[1 - i] * b[i] + gamma * b[1 - i]) /
               (diagonal[0] * diagonal[1] - gamma * gamma);
    }
    const bool own = ((const level_handles *)user)->fix->config.jacobian == OWN_SOLVER;
    return fixture_hook(user, own ? LINEAR_SOLVER : PRECONDITIONER);
}

void *fixture_open_context(void *user)
{
    if (fixture_hook(user, CONTEXT) != 0) {
        return NULL;
    }
    atomic_fetch_add_explicit(&((level_handles *)user)->fix->contexts, 1, memory_order_relaxed);
    return user;
}

void fixture_close_context(void *context, void *user)
{
    (void)user;
    atomic_fetch_sub_explicit(&((level_handles *)context)->fix->contexts, 1, memory_order_relaxed);
}

int fixture_norm(const double *v, double *length, void *user)
{
    static const double origin[FIXTURE_MAX_DIM];
    *length = distance(((const level_handles *)user)->dim, v, origin);
    return fixture_hook(user, NORM);
}

static void set_jacobian(const level_handles *self)
{
    static const size_t starts[] = {0, 2, 5, 7};
    static const size_t columns[] = {0, 1, 0, 1, 2, 1, 2};
    paratime_problem *problem = self->problem;
    switch (self->fix->config.jacobian) {
    case DENSE:
        RETRY(paratime_problem_set_jacobian(problem, jacobian));
        break;
    case BANDED:
        RETRY(paratime_problem_set_banded_jacobian(problem, 1, 1, jacobian));
        break;
    case SPARSE:
        assert_int_equal(self->dim, COUNT(starts) - 1);
        RETRY(paratime_problem_set_sparse_jacobian(problem, starts, columns, jacobian));
        break;
    case MATRIX_FREE:
        RETRY(paratime_problem_set_matrix_free(problem, product));
        RETRY(paratime_problem_set_preconditioner(problem, linear_setup, linear_solve));
        RETRY(paratime_problem_set_gmres(problem, 2, 20, 1e-6));
        break;
    case OWN_SOLVER:
        RETRY(paratime_problem_set_linear_solver(problem, linear_setup, linear_solve));
        break;
    default:
        RETRY(paratime_problem_set_jacobian(problem, NULL));
    }
}

void fixture_make_problem(level_handles *self, const double *scales)
{
    const fixture_config *config = &self->fix->config;
    const bool split = config->jacobian == SPLIT;
    paratime_problem **out = &self->problem;
    RETRY_CREATE(*out,
                 split ? paratime_problem_create_split(out, self->dim, diffusion, reaction, self)
                       : paratime_problem_create(out, self->dim, rhs, self));
    RETRY(paratime_problem_set_constant_jacobian(self->problem, split));
    RETRY(paratime_problem_set_scales(self->problem, scales));
    RETRY(paratime_problem_set_norm(self->problem, fixture_norm, self));
    RETRY(paratime_problem_set_context(self->problem, fixture_open_context, fixture_close_context));
    RETRY(paratime_problem_set_batch_rhs(self->problem, config->batch ? batch_rhs : NULL));
    set_jacobian(self);
}
