/* PFASST on two grids, for u_t + a u_x = nu u_xx + r u (1 - u) on (0, 1) with zero ends: a
 * population that drifts, spreads and grows. Diffusion is implicit, and the rest explicit.
 *
 * It runs on threads or, compiled with -DWITH_MPI, on ranks: mpirun -n 8 pfasst_mpi. */
#include <math.h>

#ifdef WITH_MPI
#include <paratime/mpi.h>
#endif

#include "check.h"

enum {
    FINE = 511, /* inner points */
    COARSE = FINE / 2,
};

static const double speed = 0.2, viscosity = 0.01, growth = 2;
static const double step = 1.0 / 64, t1 = 2;

/* The value at point j of a grid whose ends are points 0 and n + 1. */
static double at(const double *u, size_t n, size_t j)
{
    return j >= 1 && j <= n ? u[j - 1] : 0;
}

static int diffuse(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const size_t n = *(const size_t *)user;
    const double factor = viscosity * (double)(n + 1) * (double)(n + 1);
    for (size_t i = 0; i < n; i++) {
        dudt[i] = factor * (at(u, n, i) - 2 * u[i] + at(u, n, i + 2));
    }
    return 0;
}

static int drift_and_grow(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const size_t n = *(const size_t *)user;
    const double factor = speed * (double)(n + 1) / 2;
    for (size_t i = 0; i < n; i++) {
        dudt[i] = factor * (at(u, n, i) - at(u, n, i + 2)) + growth * u[i] * (1 - u[i]);
    }
    return 0;
}

static int restrict_grid(double t, const double *fine, double *coarse, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < COARSE; i++) {
        coarse[i] = (fine[2 * i] + 2 * fine[2 * i + 1] + fine[2 * i + 2]) / 4;
    }
    return 0;
}

static int interpolate_grid(double t, const double *coarse, double *fine, void *user)
{
    (void)t, (void)user;
    for (size_t j = 1; j <= FINE; j++) {
        fine[j - 1] = (at(coarse, COARSE, j / 2) + at(coarse, COARSE, (j + 1) / 2)) / 2;
    }
    return 0;
}

static paratime_propagator *make_sdc(size_t *points, size_t nodes)
{
    paratime_problem *problem = NULL;
    paratime_propagator *sdc = NULL;
    check(paratime_problem_create_split(&problem, *points, diffuse, drift_and_grow, points));
    check(paratime_problem_set_banded_jacobian(problem, 1, 1, NULL));
    check(paratime_problem_set_constant_jacobian(problem, true));
    check(paratime_propagator_create_sdc(&sdc, problem, nodes, step, 1e-10));
    paratime_problem_destroy(problem);
    return sdc;
}

/* By default there is one step in the window for each worker or rank. Returns the rank. */
static int spread(paratime_solver *solver)
{
    int rank = 0;
#ifdef WITH_MPI
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    check(paratime_solver_set_communicator(solver, MPI_COMM_WORLD));
#else
    paratime_pool *pool = NULL;
    check(paratime_pool_create(&pool, 4));
    check(paratime_solver_set_pool(solver, pool));
    paratime_pool_destroy(pool);
#endif
    return rank;
}

int main(void)
{
    size_t points[] = {FINE, COARSE};
    paratime_propagator *fine = make_sdc(&points[0], 3);
    paratime_propagator *small = make_sdc(&points[1], 2);
    paratime_propagator *coarse = NULL;
    paratime_solver *solver = NULL;
    check(paratime_propagator_create_reduced(&coarse, FINE, small, restrict_grid, interpolate_grid,
                                             NULL));
    check(paratime_solver_create_pfasst(&solver, fine, coarse));
    const int rank = spread(solver);

    double u[FINE];
    for (size_t i = 0; i < FINE; i++) {
        const double x = (double)(i + 1) / (FINE + 1);
        u[i] = 0.5 * exp(-400 * (x - 0.3) * (x - 0.3));
    }
    paratime_result *result = NULL;
    check(paratime_solve(solver, 0, t1, u, &result));
    check(paratime_propagate(fine, 0, t1, u));
    double difference = 0;
    for (size_t i = 0; i < FINE; i++) {
        difference = fmax(difference, fabs(paratime_result_final_state(result)[i] - u[i]));
    }
    if (rank == 0) {
        printf("%zu steps in %zu iterations; %.1e from serial SDC\n",
               paratime_result_chunks(result), paratime_result_iterations(result), difference);
    }

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(small);
    paratime_propagator_destroy(fine);
#ifdef WITH_MPI
    MPI_Finalize();
#endif
    return difference < 1e-7 ? EXIT_SUCCESS : EXIT_FAILURE;
}
