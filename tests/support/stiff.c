#include "support/stiff.h"

const char *const implicit_methods[IMPLICIT_METHODS] = {
    "backward-euler", "sdirk2", "radau5", "implicit-midpoint", "trapezoidal", "gauss4"};

const double robertson_at_40[3] = {0.7158270687195, 9.185534764564e-6, 0.2841637457458};

int robertson_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -0.04 * u[0] + 1e4 * u[1] * u[2];
    dudt[2] = 3e7 * u[1] * u[1];
    dudt[1] = -dudt[0] - dudt[2];
    return 0;
}

int robertson_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t, (void)user;
    const double first[3] = {-0.04, 1e4 * u[2], 1e4 * u[1]};
    const double last[3] = {0, 6e7 * u[1], 0};
    for (size_t j = 0; j < 3; j++) {
        jacobian[j] = first[j];
        jacobian[3 + j] = -first[j] - last[j];
        jacobian[6 + j] = last[j];
    }
    return 0;
}

static double rod_coupling(size_t dim)
{
    return (double)(dim + 1) * (double)(dim + 1);
}

static int rod_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const rod *equations = user;
    const double k = rod_coupling(equations->dim);
    for (size_t i = 0; i < equations->dim; i++) {
        const double left = i > 0 ? u[i - 1] : 0;
        const double right = i + 1 < equations->dim ? u[i + 1] : 0;
        /* Each product rounds, which makes this the noisiest way to write it. */
        dudt[i] = k * left - 2 * k * u[i] + k * right + equations->growth * u[i] * (1 - u[i]);
    }
    return 0;
}

static int rod_jacobian(double t, const double *u, double *band, void *user)
{
    (void)t;
    const rod *equations = user;
    const double k = rod_coupling(equations->dim);
    for (size_t i = 0; i < equations->dim; i++) {
        band[3 * i] = band[3 * i + 2] = k;
        band[3 * i + 1] = -2 * k + equations->growth * (1 - 2 * u[i]);
    }
    return 0;
}

paratime_problem *make_rod(rod *equations, bool analytic)
{
    paratime_problem *problem = make_problem(equations->dim, rod_rhs, NULL, equations);
    assert_ok(paratime_problem_set_banded_jacobian(problem, 1, 1, analytic ? rod_jacobian : NULL));
    return problem;
}

double *rod_mode(size_t dim, int k)
{
    double *u = test_malloc(dim * sizeof *u);
    for (size_t i = 0; i < dim; i++) {
        u[i] = sin(k * M_PI * (double)(i + 1) / (double)(dim + 1));
    }
    return u;
}

double rod_eigenvalue(size_t dim, int k)
{
    return -4 * rod_coupling(dim) * pow(sin(k * M_PI / (2 * (double)(dim + 1))), 2);
}

paratime_problem *make_problem(size_t dim, paratime_rhs_fn rhs, paratime_jacobian_fn jacobian,
                               void *user)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, dim, rhs, user));
    assert_ok(paratime_problem_set_jacobian(problem, jacobian));
    return problem;
}

paratime_propagator *adopt_rk(paratime_problem *problem, const paratime_tableau *tableau,
                              double step)
{
    paratime_propagator *propagator = NULL;
    assert_ok(paratime_propagator_create_rk(&propagator, problem, tableau, step));
    paratime_problem_destroy(problem);
    return propagator;
}

paratime_propagator *adopt_adaptive(paratime_problem *problem, const paratime_tableau *tableau,
                                    double atol, double rtol)
{
    paratime_propagator *propagator = NULL;
    assert_ok(paratime_propagator_create_adaptive(&propagator, problem, tableau, atol, rtol));
    paratime_problem_destroy(problem);
    return propagator;
}

paratime_status propagate_once(paratime_propagator *propagator, double t0, double t1, double *u)
{
    const paratime_status status = paratime_propagate(propagator, t0, t1, u);
    paratime_propagator_destroy(propagator);
    return status;
}

int linear_rhs(double t, const double *u, double *dudt, void *rate)
{
    (void)t;
    dudt[0] = *(const double *)rate * u[0];
    return 0;
}

int square_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[0] * u[0];
    return 0;
}

int spiral_rhs(double t, const double *u, double *dudt, void *span)
{
    const double *ends = span;
    const double growth = cos(t) * hypot(u[0], u[1]);
    dudt[0] = growth * u[0] - u[1];
    dudt[1] = growth * u[1] + u[0];
    return ends != NULL && (t < ends[0] || t > ends[1]) ? -1 : 0;
}

void spiral_state(double t, double *u)
{
    u[0] = cos(t) / (2 - sin(t));
    u[1] = sin(t) / (2 - sin(t));
}

double spiral_error(paratime_propagator *propagator, double t0, double t1)
{
    double u[2];
    double exact[2];
    spiral_state(t0, u);
    spiral_state(t1, exact);
    assert_ok(propagate_once(propagator, t0, t1, u));
    return distance(2, u, exact);
}

pt_counts count_crossing(paratime_propagator *propagator, double t0, double t1, double *u)
{
    pt_stepper *stepper = NULL;
    pt_job job = {.t0 = t0, .t1 = t1, .start = u, .end = u};
    assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){0}));
    pt_stepper_advance(stepper, &job);
    assert_ok(pt_outcome_status(job.outcome, "the job"));
    const pt_counts counts = stepper->counts;
    assert_true(job.work >= (double)counts.of[PARATIME_COUNT_RHS]);
    pt_stepper_destroy(stepper);
    paratime_propagator_destroy(propagator);
    return counts;
}
