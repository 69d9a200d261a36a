#include "pendulums.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

static int rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const size_t n = ((const pendulums *)user)->dim / 2;
    for (size_t i = 0; i < n; i++) {
        const double pull = sin(u[(i + 1) % n] - u[i]) + sin(u[(i + n - 1) % n] - u[i]);
        dudt[i] = u[n + i];
        dudt[n + i] = 0.5 * pull - sin(u[i]) - 0.05 * u[n + i];
    }
    return 0;
}

void pendulums_open(pendulums *ring, size_t dim, double step, double xi)
{
    *ring = (pendulums){.dim = dim, .u0 = calloc(dim, sizeof(double))};
    if (ring->u0 == NULL) {
        abort();
    }
    for (size_t i = 0; i < dim / 2; i++) {
        ring->u0[i] = 0.4 * sin((double)i);
    }
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    const paratime_tableau *midpoint = paratime_tableau_find("midpoint");
    paratime_problem *problem = NULL;
    bench_check(paratime_problem_create(&problem, dim, rhs, ring));
    bench_check(paratime_propagator_create_rk(&ring->fine, problem, rk4, step));
    bench_check(paratime_propagator_create_rk(&ring->coarse, problem, midpoint, xi / 2 * step));
    paratime_problem_destroy(problem);
}

void pendulums_close(pendulums *ring)
{
    paratime_propagator_destroy(ring->coarse);
    paratime_propagator_destroy(ring->fine);
    free(ring->u0);
}

paratime_solver *pendulums_solver(const pendulums *ring, MPI_Comm comm, size_t workers,
                                  size_t chunks)
{
    paratime_solver *solver = NULL;
    bench_check(paratime_solver_create(&solver, ring->fine, ring->coarse));
    bench_check(paratime_solver_set_chunks(solver, chunks));
    bench_check(paratime_solver_set_communicator(solver, comm));
    if (workers > 1) {
        paratime_pool *pool = NULL;
        bench_check(paratime_pool_create(&pool, workers));
        bench_check(paratime_solver_set_pool(solver, pool));
        paratime_pool_destroy(pool);
    }
    return solver;
}

double pendulums_step(const pendulums *ring, double t1, double *u)
{
    memcpy(u, ring->u0, ring->dim * sizeof *u);
    const double begun = MPI_Wtime();
    bench_check(paratime_propagate(ring->fine, 0, t1, u));
    return MPI_Wtime() - begun;
}
