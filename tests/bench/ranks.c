/* Ranks on one machine.
 *
 *     mpiexec -n 2 --bind-to none ranks speed     against as many threads
 *     mpiexec -n 8 ranks memory                   what a rank holds */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

#include "bench.h"
#include "pendulums.h"

static int rank, ranks;

typedef struct timed_solve {
    const pendulums *ring;
    paratime_solver *solver; /* NULL on a rank that stands by */
    double t1;
    size_t iterations;
} timed_solve;

/* A rank that spun here would take a core from the threads. */
static void wait_asleep(void)
{
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    for (int done = 0; !done;) {
        nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    }
}

static double solve(void *data)
{
    timed_solve *me = data;
    MPI_Barrier(MPI_COMM_WORLD);
    const double begun = bench_seconds();
    if (me->solver != NULL) {
        paratime_result *result = NULL;
        bench_check(paratime_solve(me->solver, 0, me->t1, me->ring->u0, &result));
        me->iterations = paratime_result_iterations(result);
        paratime_result_destroy(result);
    }
    const double seconds = bench_seconds() - begun;
    wait_asleep();
    return seconds;
}

static void race(const char *title, const pendulums *ring, size_t chunks, size_t window)
{
    timed_solve threads = {ring, NULL, 6.4, 0};
    timed_solve spread = threads;
    spread.solver = pendulums_solver(ring, MPI_COMM_WORLD, 1, chunks);
    bench_check(paratime_solver_set_window(spread.solver, window));
    if (rank == 0) {
        threads.solver = pendulums_solver(ring, MPI_COMM_SELF, (size_t)ranks, chunks);
        bench_check(paratime_solver_set_window(threads.solver, window));
    }
    contender contenders[] = {{.name = "threads", .run = solve, .data = &threads},
                              {.name = "ranks", .run = solve, .data = &spread}};
    bench_race(contenders, 2, 11);
    if (rank == 0) {
        printf("%s: %zu iterations, ranks over threads %.3f\n", title, spread.iterations,
               contenders[1].median / contenders[0].median);
        bench_print(&contenders[0], contenders[0].median);
        bench_print(&contenders[1], contenders[0].median);
    }
    paratime_solver_destroy(threads.solver);
    paratime_solver_destroy(spread.solver);
}

static void measure_speed(void)
{
    pendulums ring;
    pendulums_open(&ring, 512, 2e-4, 50);
    race("classic, 64 chunks", &ring, 64, 64);
    race("window of 16, 320 chunks", &ring, 320, 16);
    race("automatic", &ring, PARATIME_AUTO, PARATIME_AUTO);
    pendulums_close(&ring);
}

static double peak_mebibytes(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (double)usage.ru_maxrss / 1024;
}

static void measure_memory(void)
{
    double peaks[] = {peak_mebibytes(), 0};
    pendulums ring;
    pendulums_open(&ring, (size_t)1 << 17, 1e-3, 4);
    timed_solve spread = {&ring, pendulums_solver(&ring, MPI_COMM_WORLD, 1, 64), 0.128, 0};
    solve(&spread);
    peaks[1] = peak_mebibytes();
    MPI_Allreduce(MPI_IN_PLACE, peaks, 2, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    if (rank == 0) {
        printf("%d ranks, 64 chunks of 1 MiB: at most %.0f MiB each, %.0f before the solve\n",
               ranks, peaks[1], peaks[0]);
    }
    paratime_solver_destroy(spread.solver);
    pendulums_close(&ring);
}

int main(int argc, char **argv)
{
    const bool speed = argc == 2 && strcmp(argv[1], "speed") == 0;
    if (!speed && (argc != 2 || strcmp(argv[1], "memory") != 0)) {
        fprintf(stderr, "usage: ranks speed|memory\n");
        return EXIT_FAILURE;
    }
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (speed) {
        measure_speed();
    } else {
        measure_memory();
    }
    MPI_Finalize();
    return EXIT_SUCCESS;
}
