/* What every route builds: diffusion on a ring, with matrices large enough to go to LAPACK. It
 * succeeds if the answer is the closed form's. Valid as C and C++; with OVER_RANKS it uses MPI. */
#include <math.h>
#include <stdio.h>

#ifdef OVER_RANKS
#include <paratime/mpi.h>
#else
#include <paratime/paratime.h>
#endif

enum {
    CELLS = 48
};

static int diffusion(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < CELLS; i++) {
        dudt[i] = u[(i + CELLS - 1) % CELLS] - 2 * u[i] + u[(i + 1) % CELLS];
    }
    return 0;
}

/* A cosine keeps its shape, and decays at the rate of its eigenvalue. */
static double exact(double t, size_t cell)
{
    const double angle = 2 * acos(-1.0) / CELLS;
    return exp((2 * cos(angle) - 2) * t) * cos(angle * (double)cell);
}

static int is_right(const paratime_result *result, double t1)
{
    for (size_t i = 0; i < CELLS; i++) {
        const double u = paratime_result_final_state(result)[i];
        if (!(fabs(u - exact(t1, i)) < 1e-8)) {
            fprintf(stderr, "Cell %zu is %.12g, not %.12g\n", i, u, exact(t1, i));
            return 0;
        }
    }
    return paratime_result_fine_count(result, PARATIME_COUNT_FACTORISATION) > 0;
}

static int solves(void)
{
    const paratime_tableau *radau5 = paratime_tableau_find("radau5");
    const double t1 = 32;
    double u0[CELLS];
    for (size_t i = 0; i < CELLS; i++) {
        u0[i] = exact(0, i);
    }
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL, *coarse = NULL;
    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;

    const int failed =
        paratime_problem_create(&problem, CELLS, diffusion, NULL) ||
        paratime_propagator_create_rk(&fine, problem, radau5, 0.25) ||
        paratime_propagator_create_rk(&coarse, problem, radau5, 4) ||
        paratime_pool_create(&pool, 2) || paratime_solver_create(&solver, fine, coarse) ||
        paratime_solver_set_pool(solver, pool) || paratime_solver_set_chunks(solver, 8) ||
#ifdef OVER_RANKS
        paratime_solver_set_communicator(solver, MPI_COMM_WORLD) ||
#endif
        paratime_solve(solver, 0, t1, u0, &result);
    if (failed) {
        fprintf(stderr, "%s\n", paratime_error_message());
    }
    const int right = !failed && is_right(result, t1);

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    return right;
}

int main(void)
{
#ifdef OVER_RANKS
    int provided = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
#endif
    const int right = solves() && paratime_version_number() == PARATIME_VERSION_NUMBER;
#ifdef OVER_RANKS
    MPI_Finalize();
#endif
    return !right;
}
