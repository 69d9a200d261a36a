/* A linear solver of your own: the heat equation u_t = u_xx + u_yy on the unit square, with u = 0
 * on its edge. A sine transform makes the five-point Laplacian diagonal, so FFTW solves
 * (I - gamma J) x = b in O(n log n) operations, with no matrix. Each worker has its own plan.
 *
 * Usage: fftw [workers] */
#include <math.h>
#include <stdio.h>

#include <fftw3.h>
#include <paratime/paratime.h>

#include "check.h"

enum {
    SIDE = 63, /* inner points in each direction; sine transforms are fastest for 2^k - 1 */
    DIM = SIDE * SIDE,
};

static const double pi = 3.14159265358979323846;
static const double dx = 1.0 / (SIDE + 1);

typedef struct transform {
    double values[DIM];
    double factors[DIM]; /* by which the inverse multiplies each mode */
    fftw_plan plan;      /* in place on `values` */
} transform;

static int heat(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (int y = 0, i = 0; y < SIDE; y++) {
        for (int x = 0; x < SIDE; x++, i++) {
            const double around = (x > 0 ? u[i - 1] : 0) + (x < SIDE - 1 ? u[i + 1] : 0) +
                                  (y > 0 ? u[i - SIDE] : 0) + (y < SIDE - 1 ? u[i + SIDE] : 0);
            dudt[i] = (around - 4 * u[i]) / (dx * dx);
        }
    }
    return 0;
}

/* FFTW's planner is not thread-safe, but contexts are made and freed on the calling thread.
 * FFTW_MEASURE could give two workers different plans, and so different rounding. */
static void *create_transform(void *user)
{
    (void)user;
    transform *self = fftw_malloc(sizeof *self);
    if (self != NULL) {
        self->plan = fftw_plan_r2r_2d(SIDE, SIDE, self->values, self->values, FFTW_RODFT00,
                                      FFTW_RODFT00, FFTW_ESTIMATE);
    }
    return self;
}

static void destroy_transform(void *context, void *user)
{
    (void)user;
    fftw_destroy_plan(((transform *)context)->plan);
    fftw_free(context);
}

static int set_up(double t, const double *u, double gamma, void *context)
{
    (void)t, (void)u;
    transform *self = context;
    double eigenvalues[SIDE];
    for (int k = 0; k < SIDE; k++) {
        eigenvalues[k] = (2 * cos(pi * (k + 1) * dx) - 2) / (dx * dx);
    }
    for (int i = 0; i < DIM; i++) {
        /* Two transforms multiply by (2 / dx)^2. */
        self->factors[i] =
            dx * dx / 4 / (1 - gamma * (eigenvalues[i % SIDE] + eigenvalues[i / SIDE]));
    }
    return 0;
}

static int solve(double t, const double *u, double gamma, const double *b, double *x, void *context)
{
    (void)t, (void)u, (void)gamma;
    transform *self = context;
    for (int i = 0; i < DIM; i++) {
        self->values[i] = b[i];
    }
    fftw_execute(self->plan);
    for (int i = 0; i < DIM; i++) {
        self->values[i] *= self->factors[i];
    }
    fftw_execute(self->plan);
    for (int i = 0; i < DIM; i++) {
        x[i] = self->values[i];
    }
    return 0;
}

int main(int argc, char **argv)
{
    const double t1 = 0.1;
    static double u0[DIM];
    for (int y = 1, i = 0; y <= SIDE; y++) {
        for (int x = 1; x <= SIDE; x++, i++) {
            u0[i] = 16 * x * dx * (1 - x * dx) * y * dx * (1 - y * dx);
        }
    }
    paratime_problem *problem = NULL;
    check(paratime_problem_create(&problem, DIM, heat, NULL));
    check(paratime_problem_set_context(problem, create_transform, destroy_transform));
    check(paratime_problem_set_linear_solver(problem, set_up, solve));

    const paratime_tableau *sdirk2 = paratime_tableau_find("sdirk2");
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    check(paratime_propagator_create_rk(&fine, problem, sdirk2, t1 / 256));
    check(paratime_propagator_create_rk(&coarse, problem, sdirk2, t1 / 16));
    check(paratime_pool_create(&pool, argc > 1 ? strtoul(argv[1], NULL, 10) : 0));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_pool(solver, pool));
    check(paratime_solver_set_chunks(solver, 8));
    check(paratime_solve(solver, 0, t1, u0, &result));
    printf("u(centre, t = %g) = %.17g\n", t1, paratime_result_final_state(result)[DIM / 2]);

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    fftw_cleanup();
    return EXIT_SUCCESS;
}
