#include "support/split.h"

int wire_stiff(double t, const double *u, double *dudt, void *user)
{
    const wire *self = user;
    for (size_t i = 0; i < WIRE_POINTS; i++) {
        const double left = i > 0 ? u[i - 1] : 0;
        const double right = i + 1 < WIRE_POINTS ? u[i + 1] : 0;
        dudt[i] = self->diffusion * (left - 2 * u[i] + right) + sin(3 * t + (double)i);
    }
    return 0;
}

int wire_nonstiff(double t, const double *u, double *dudt, void *user)
{
    const wire *self = user;
    for (size_t i = 0; i < WIRE_POINTS; i++) {
        dudt[i] = self->reaction * (cos(2 * t) * u[WIRE_POINTS - 1 - i] - u[i] * u[i] * u[i]);
    }
    return 0;
}

int wire_sum(double t, const double *u, double *dudt, void *user)
{
    double reaction[WIRE_POINTS];
    wire_stiff(t, u, dudt, user);
    wire_nonstiff(t, u, reaction, user);
    for (size_t i = 0; i < WIRE_POINTS; i++) {
        dudt[i] += reaction[i];
    }
    return 0;
}

int wire_jacobian(double t, const double *u, double *band, void *user)
{
    (void)t, (void)u;
    wire *self = user;
    self->jacobians++;
    for (size_t k = 1; k + 1 < (size_t)3 * WIRE_POINTS; k++) {
        band[k] = k % 3 == 1 ? -2 * self->diffusion : self->diffusion;
    }
    return 0;
}

void wire_start(double *u)
{
    for (size_t i = 0; i < WIRE_POINTS; i++) {
        const double x = (double)(i + 1) / (WIRE_POINTS + 1);
        u[i] = 5 * x * x * (1 - x);
    }
}

static int product(double t, const double *u, const double *v, double *result, void *user)
{
    (void)t, (void)u;
    for (size_t i = 0; i < WIRE_POINTS; i++) {
        const double sides = (i > 0 ? v[i - 1] : 0) + (i + 1 < WIRE_POINTS ? v[i + 1] : 0);
        result[i] = ((const wire *)user)->diffusion * (sides - 2 * v[i]);
    }
    return 0;
}

/* Tridiagonal elimination. */
static int own_solve(double t, const double *u, double gamma, const double *b, double *x,
                     void *user)
{
    (void)t, (void)u;
    const double side = gamma * ((const wire *)user)->diffusion;
    double ratios[WIRE_POINTS];
    for (size_t i = 0; i < WIRE_POINTS; i++) {
        const double pivot = 1 + 2 * side - (i > 0 ? side * ratios[i - 1] : 0);
        ratios[i] = side / pivot;
        x[i] = (b[i] + (i > 0 ? side * x[i - 1] : 0)) / pivot;
    }
    for (size_t i = WIRE_POINTS - 1; i > 0; i--) {
        x[i - 1] += ratios[i - 1] * x[i];
    }
    return 0;
}

static void set_pattern(paratime_problem *problem)
{
    size_t starts[WIRE_POINTS + 1] = {0}, columns[3 * WIRE_POINTS], count = 0;
    for (size_t i = 0; i < WIRE_POINTS; i++) {
        for (size_t j = i > 0 ? i - 1 : 0; j <= i + 1 && j < WIRE_POINTS; j++) {
            columns[count++] = j;
        }
        starts[i + 1] = count;
    }
    assert_ok(paratime_problem_set_sparse_jacobian(problem, starts, columns, NULL));
}

static paratime_problem *with_settings(paratime_problem *problem, wire_matrix matrix, bool constant)
{
    if (matrix == WIRE_OWN_SOLVER) {
        assert_ok(paratime_problem_set_linear_solver(problem, NULL, own_solve));
    } else if (matrix == WIRE_SPARSE) {
        set_pattern(problem);
    } else if (matrix == WIRE_PRODUCTS) {
        assert_ok(paratime_problem_set_matrix_free(problem, product));
    } else if (matrix != WIRE_DENSE) {
        assert_ok(paratime_problem_set_banded_jacobian(
            problem, 1, 1, matrix == WIRE_BAND_CALLBACK ? wire_jacobian : NULL));
    }
    assert_ok(paratime_problem_set_constant_jacobian(problem, constant));
    return problem;
}

paratime_problem *wire_split(wire *user, wire_matrix matrix, bool constant)
{
    paratime_problem *problem = NULL;
    assert_ok(
        paratime_problem_create_split(&problem, WIRE_POINTS, wire_stiff, wire_nonstiff, user));
    return with_settings(problem, matrix, constant);
}

paratime_problem *wire_linear(wire *user, wire_matrix matrix, bool constant)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, WIRE_POINTS, wire_stiff, user));
    return with_settings(problem, matrix, constant);
}
