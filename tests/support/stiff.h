/* Stiff problems, and ways to set them up. */
#ifndef SUPPORT_STIFF_H
#define SUPPORT_STIFF_H

#include "support/check.h"

#include "propagator/propagator.h"

enum {
    IMPLICIT_METHODS = 6
};

extern const char *const implicit_methods[IMPLICIT_METHODS];

/* Robertson's kinetics, and its state at t = 40 from (1, 0, 0) by SciPy with rtol 1e-13. */
int robertson_rhs(double t, const double *u, double *dudt, void *user);
int robertson_jacobian(double t, const double *u, double *jacobian, void *user);
extern const double robertson_at_40[3];

/* u_t = u_xx + growth u (1 - u) at the `dim` inner points of [0, 1], with u = 0 at both ends. */
typedef struct rod {
    size_t dim;
    double growth;
} rod;

/* Banded with lower = upper = 1. `equations` must outlive the problem. */
paratime_problem *make_rod(rod *equations, bool analytic);

/* sin(k pi x) at the points, from test_malloc, and its eigenvalue for no growth. */
double *rod_mode(size_t dim, int k);
double rod_eigenvalue(size_t dim, int k);

/* `jacobian` may be NULL. */
paratime_problem *make_problem(size_t dim, paratime_rhs_fn rhs, paratime_jacobian_fn jacobian,
                               void *user);

/* These take over the problem. */
paratime_propagator *adopt_rk(paratime_problem *problem, const paratime_tableau *tableau,
                              double step);
paratime_propagator *adopt_adaptive(paratime_problem *problem, const paratime_tableau *tableau,
                                    double atol, double rtol);

/* paratime_propagate, which then destroys the propagator. */
paratime_status propagate_once(paratime_propagator *propagator, double t0, double t1, double *u);

/* The same, for a crossing that succeeds; returns what it counted. */
pt_counts count_crossing(paratime_propagator *propagator, double t0, double t1, double *u);

/* u' = rate u, and u' = u^2. */
int linear_rhs(double t, const double *u, double *dudt, void *rate);
int square_rhs(double t, const double *u, double *dudt, void *user);

/* r' = r^2 cos t and theta' = 1, in Cartesian form. It fails at a time outside `span`, which is two
 * values or NULL. The solution here has r = 1 / (2 - sin t). */
int spiral_rhs(double t, const double *u, double *dudt, void *span);
void spiral_state(double t, double *u);

/* The error of a propagator, which it destroys, on that solution. */
double spiral_error(paratime_propagator *propagator, double t0, double t1);

#endif
