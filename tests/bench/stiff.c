/* Implicit propagators: how the banded example grows, and how fine batches use a second worker. */
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"
#include "models/models.h"

enum {
    DENSE_DIM = 200
};

/* Turns this process into the example, on that many cells. */
static double become_example(void *cells)
{
    const int sink = open("/dev/null", O_WRONLY);
    dup2(sink, STDOUT_FILENO);
    dup2(sink, STDERR_FILENO);
    execl(BANDED_EXAMPLE, BANDED_EXAMPLE, (char *)cells, (char *)NULL);
    _exit(EXIT_FAILURE);
}

static double run_example(void *cells)
{
    bench_peak_bytes(become_example, cells);
    return 0;
}

static void measure_growth(void)
{
    char *cells[] = {"20", "10000", "100000"};
    contender runs[] = {
        {.name = "20 cells (the process alone)"}, {.name = "10^4 cells"}, {.name = "10^5 cells"}};
    double bytes[3];
    for (size_t k = 0; k < 3; k++) {
        runs[k].run = run_example;
        runs[k].data = cells[k];
        bytes[k] = bench_peak_bytes(become_example, cells[k]);
    }
    printf("The reaction-diffusion example\n");
    bench_race(runs, 3, 5);
    for (size_t k = 0; k < 3; k++) {
        bench_print(&runs[k], runs[2].median);
    }
    printf("  peak memory: %.1f, %.1f and %.1f MB\n", bytes[0] / 1e6, bytes[1] / 1e6,
           bytes[2] / 1e6);
    printf("  growth from 10^4 to 10^5, less the process alone: time %.2fx, memory %.2fx\n",
           (runs[2].median - runs[0].median) / (runs[1].median - runs[0].median),
           (bytes[2] - bytes[0]) / (bytes[1] - bytes[0]));
}

/* Cubic damping, diffusion round a ring, and a pull towards the mean that fills the Jacobian. */
static int ring(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    double mean = 0;
    for (size_t i = 0; i < DENSE_DIM; i++) {
        mean += u[i] / DENSE_DIM;
    }
    const double force = 5 * cos(3 * t);
    for (size_t i = 0; i < DENSE_DIM; i++) {
        const double bend = u[(i + DENSE_DIM - 1) % DENSE_DIM] - 2 * u[i] + u[(i + 1) % DENSE_DIM];
        dudt[i] = 1000 * bend + (mean - u[i]) - u[i] * u[i] * u[i] + force;
    }
    return 0;
}

typedef struct batches {
    paratime_solver *solver;
    double t1;
    const double *u0;
} batches;

static double run_batches(void *data)
{
    const batches *work = data;
    paratime_result *result = NULL;
    bench_check(paratime_solve(work->solver, 0, work->t1, work->u0, &result));
    paratime_result_destroy(result);
    return 0;
}

/* A coarse propagator that costs nothing, so that a solve's time is that of its fine batch. */
static int stand_still(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1, (void)u, (void)user;
    return 0;
}

/* One batch of 64 chunks, which the loose criterion accepts. Takes over the problem. */
static void measure_workers(paratime_problem *problem, const char *method, double step, double t1,
                            const double *u0)
{
    const paratime_tableau *tableau = paratime_tableau_find(method);
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    paratime_criterion *criterion = NULL;
    bench_check(paratime_propagator_create_rk(&fine, problem, tableau, step));
    bench_check(paratime_propagator_create_custom(&coarse, paratime_problem_dim(problem),
                                                  stand_still, NULL));
    bench_check(paratime_criterion_create_jump(&criterion, 1000, 0));
    batches work[2] = {{.t1 = t1, .u0 = u0}, {.t1 = t1, .u0 = u0}};
    contender runs[2] = {{.name = "one worker"}, {.name = "two workers"}};
    for (size_t k = 0; k < 2; k++) {
        paratime_pool *pool = NULL;
        bench_check(paratime_pool_create(&pool, k + 1));
        bench_check(paratime_solver_create(&work[k].solver, fine, coarse));
        bench_check(paratime_solver_set_pool(work[k].solver, pool));
        bench_check(paratime_solver_set_chunks(work[k].solver, 64));
        bench_check(paratime_solver_set_criterion(work[k].solver, criterion));
        paratime_pool_destroy(pool);
        runs[k].run = run_batches;
        runs[k].data = &work[k];
    }
    printf("A fine batch of %s, dimension %zu\n", method, paratime_problem_dim(problem));
    bench_race(runs, 2, 9);
    for (size_t k = 0; k < 2; k++) {
        bench_print(&runs[k], runs[0].median);
        paratime_solver_destroy(work[k].solver);
    }
    paratime_criterion_destroy(criterion);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
}

int main(void)
{
    /* First, while this process is small: a child's peak includes what it inherits. */
    measure_growth();

    paratime_problem *problem = NULL;
    bench_check(model_create_problem(&problem, &lorenz63));
    measure_workers(problem, "sdirk2", 1e-5, 6.4, lorenz63.u0);

    double u0[DENSE_DIM];
    for (size_t i = 0; i < DENSE_DIM; i++) {
        u0[i] = sin(2 * M_PI * (double)i / DENSE_DIM);
    }
    bench_check(paratime_problem_create(&problem, DENSE_DIM, ring, NULL));
    measure_workers(problem, "sdirk2", 2e-3, 6.4, u0);
    return EXIT_SUCCESS;
}
