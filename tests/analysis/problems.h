/* Problems whose derivatives are known, for the suites of the analysis. */
#ifndef ANALYSIS_PROBLEMS_H
#define ANALYSIS_PROBLEMS_H

#include "support/check.h"

/* u_i' = behind u_(i-1) + here u_i + ahead u_(i+1), with zeros beyond the ends. */
typedef struct chain {
    size_t dim;
    double behind, here, ahead;
} chain;

static inline int chain_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const chain *links = user;
    for (size_t i = 0; i < links->dim; i++) {
        dudt[i] = links->here * u[i] + (i > 0 ? links->behind * u[i - 1] : 0) +
                  (i + 1 < links->dim ? links->ahead * u[i + 1] : 0);
    }
    return 0;
}

static inline int chain_band(double t, const double *u, double *band, void *user)
{
    (void)t, (void)u;
    const chain *links = user;
    for (size_t i = 0; i < links->dim; i++) {
        band[3 * i] = links->behind;
        band[3 * i + 1] = links->here;
        band[3 * i + 2] = links->ahead;
    }
    return 0;
}

static inline paratime_problem *make_banded_chain(chain *links)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, links->dim, chain_rhs, links));
    assert_ok(paratime_problem_set_banded_jacobian(problem, 1, 1, chain_band));
    return problem;
}

static inline paratime_propagator *make_on(paratime_problem *problem, const char *method,
                                           double step)
{
    paratime_propagator *propagator = NULL;
    assert_ok(
        paratime_propagator_create_rk(&propagator, problem, paratime_tableau_find(method), step));
    return propagator;
}

static inline int advance_inner(double t0, double t1, double *u, void *user)
{
    return paratime_propagate(user, t0, t1, u) != PARATIME_OK;
}

/* The same map as a custom propagator, whose steps cannot be seen. It borrows `inner`. */
static inline paratime_propagator *make_opaque(paratime_propagator *inner)
{
    paratime_propagator *opaque = NULL;
    assert_ok(paratime_propagator_create_custom(&opaque, paratime_propagator_dim(inner),
                                                advance_inner, inner));
    return opaque;
}

static inline paratime_pool *make_pool(size_t workers)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, workers));
    return pool;
}

#endif
