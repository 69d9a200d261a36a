#include "support/rod.h"

const double rod_tolerance = 1e-8;

static const double inverse_dx2 = (ROD_POINTS + 1) * (ROD_POINTS + 1);

/* Of the values u[0], u[stride] and so on. */
static double second_derivative(const double *u, size_t stride, size_t i)
{
    const double left = i > 0 ? u[(i - 1) * stride] : 0;
    const double right = i + 1 < ROD_POINTS ? u[(i + 1) * stride] : 0;
    return inverse_dx2 * (left + right - 2 * u[i * stride]);
}

static int heat(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    const double force = 10 * sin(20 * t);
    for (size_t i = 0; i < ROD_POINTS; i++) {
        dudt[i] = second_derivative(u, 1, i) + force;
    }
    return 0;
}

static int cubic(double t, const double *u, double *dudt, void *user)
{
    heat(t, u, dudt, user);
    for (size_t i = 0; i < ROD_POINTS; i++) {
        dudt[i] -= u[i] * u[i] * u[i];
    }
    return 0;
}

static int wave(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < ROD_POINTS; i++) {
        dudt[2 * i] = u[2 * i + 1];
        dudt[2 * i + 1] = second_derivative(u, 2, i);
    }
    return 0;
}

rod rod_make(rod_kind kind, const char *method, size_t steps, size_t chunks)
{
    const paratime_rhs_fn equations[] = {[ROD_HEAT] = heat, [ROD_CUBIC] = cubic, [ROD_WAVE] = wave};
    const size_t fields = kind == ROD_WAVE ? 2 : 1;
    const double step = 1 / (6 * inverse_dx2);
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(paratime_problem_create(&problem, fields * ROD_POINTS, equations[kind], NULL));
    assert_ok(paratime_problem_set_banded_jacobian(problem, 2 * fields - 1, 1, NULL));
    assert_ok(paratime_problem_set_constant_jacobian(problem, kind != ROD_CUBIC));
    assert_ok(paratime_propagator_create_rk(&fine, problem, paratime_tableau_find(method), step));
    paratime_problem_destroy(problem);

    rod made = {.setup = setup_make(fine, NULL, chunks), .span = (double)steps * step};
    setup_set_criterion(&made.setup, jump_criterion(rod_tolerance, 0));
    for (size_t i = 0; i < ROD_POINTS; i++) {
        const double x = (double)(i + 1) / (ROD_POINTS + 1);
        made.u0[fields * i] = fmin(x, 1 - x);
    }
    return made;
}

paratime_result *rod_solve(const rod *self)
{
    return setup_solve(&self->setup, 0, self->span, self->u0);
}
