/* A program that sets its own number of OpenMP threads, and runs with OpenBLAS's OpenMP build. It
 * succeeds if a solve leaves that number alone, and OpenBLAS starts no threads for it. */
#include <dirent.h>
#include <stdatomic.h>
#include <stdio.h>

#include <paratime/paratime.h>

int omp_get_max_threads(void);
void omp_set_num_threads(int threads);
int openblas_get_parallel(void);

enum {
    DIM = 200, /* large enough for OpenBLAS to want threads */
    OWN_THREADS = 5,
    WORKERS = 2,
    OPENMP_BUILD = 2
};

static _Thread_local bool is_main_thread;
static atomic_int failures;

static void expect(bool holds, const char *claim)
{
    if (!holds && failures++ == 0) {
        fprintf(stderr, "It does not hold that %s. %s\n", claim, paratime_error_message());
    }
}

static int count_threads(void)
{
    int entries = 0;
    DIR *tasks = opendir("/proc/self/task");
    while (tasks != NULL && readdir(tasks) != NULL) {
        entries++;
    }
    expect(tasks != NULL && closedir(tasks) == 0, "threads can be counted");
    return entries - 2;
}

static int decay(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    expect(!is_main_thread || omp_get_max_threads() == OWN_THREADS, "callbacks see the setting");
    for (size_t i = 0; i < DIM; i++) {
        dudt[i] = u[(i + 1) % DIM] - 2 * u[i];
    }
    return 0;
}

int main(void)
{
    const double u0[DIM] = {1};
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;

    is_main_thread = true;
    expect(openblas_get_parallel() == OPENMP_BUILD, "OpenBLAS is its OpenMP build");
    omp_set_num_threads(OWN_THREADS);
    expect(paratime_pool_create(&pool, WORKERS) == PARATIME_OK, "the pool starts");
    const int threads_with_pool = count_threads();
    const bool failed =
        paratime_problem_create(&problem, DIM, decay, NULL) ||
        paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("radau5"), 0.1) ||
        paratime_solver_create(&solver, fine, fine) || paratime_solver_set_pool(solver, pool) ||
        paratime_solver_set_chunks(solver, 4) || paratime_solve(solver, 0, 0.8, u0, &result);
    expect(!failed, "the solve succeeds");
    expect(omp_get_max_threads() == OWN_THREADS, "the setting outlasts the solve");
    expect(count_threads() == threads_with_pool, "OpenBLAS starts no threads");

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    return failures > 0;
}
