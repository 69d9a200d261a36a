/* PFASST, and Parareal with SDC as its fine propagator, against serial SDC: 64 steps of a heat
 * equation on two grids, with one step for each rank. It runs on a real cluster as it does on the
 * one that cluster_pfasst.sh simulates.
 *
 * Prints the ranks and the serial seconds, and for PFASST and Parareal: the iterations, the
 * speed-up, and the largest difference from the serial state. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cluster.h"
#include "problems/sine_heat.h"

/* Odd, so that every second point is a grid too. */
#ifndef POINTS
#define POINTS 8191
#endif

enum {
    STEPS = 64,
};

static const double step = 0.25;

/* Takes over the solver. `end` and `serial` are those of the serial run, on rank 0. */
static void compare(paratime_solver *solver, const double *u0, const double *end, double serial)
{
    const int rank = cluster_rank();
    const int ranks = cluster_ranks();
    bench_check(paratime_solver_set_communicator(solver, MPI_COMM_WORLD));
    bench_check(paratime_solver_set_chunks(solver, STEPS));
    bench_check(paratime_solver_set_window(solver, (size_t)ranks));
    double seconds = 0;
    paratime_result *result = cluster_solve(solver, STEPS * step, u0, &seconds);
    if (rank == 0) {
        const double difference = cluster_difference(result, end);
        printf("  %3zu %6.2f %8.1e", paratime_result_iterations(result), serial / seconds,
               difference);
    }
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
}

static void race(sine_heat *grids, paratime_propagator *fine, const double *end, double serial)
{
    paratime_propagator *inner = NULL;
    paratime_propagator *coarse = NULL;
    paratime_solver *solver = NULL;
    /* Both methods get one sweep on the grid of every second point. */
    bench_check(paratime_propagator_create_sdc(&inner, grids[1].problem, 3, step, 1e-10));
    bench_check(paratime_propagator_set_sdc_sweeps(inner, 1));
    bench_check(paratime_propagator_create_reduced(&coarse, POINTS, inner, sine_heat_restrict,
                                                   sine_heat_interpolate, &grids[0]));
    bench_check(paratime_solver_create_pfasst(&solver, fine, coarse));
    compare(solver, grids[0].shape, end, serial);
    bench_check(paratime_solver_create(&solver, fine, coarse));
    compare(solver, grids[0].shape, end, serial);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(inner);
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    const int rank = cluster_rank();
    const int ranks = cluster_ranks();
    sine_heat grids[2];
    paratime_propagator *fine = NULL;
    bench_check(sine_heat_open(&grids[0], POINTS, 8));
    bench_check(sine_heat_open(&grids[1], POINTS / 2, 8));
    bench_check(paratime_propagator_create_sdc(&fine, grids[0].problem, 3, step, 1e-10));
    static double end[POINTS];
    double serial = 0;
    if (rank == 0) {
        memcpy(end, grids[0].shape, sizeof end);
        const double begun = MPI_Wtime();
        bench_check(paratime_propagate(fine, 0, STEPS * step, end));
        serial = MPI_Wtime() - begun;
        printf("%4d %6.3f", ranks, serial);
    }
    race(grids, fine, end, serial);
    if (rank == 0) {
        printf("\n");
    }
    paratime_propagator_destroy(fine);
    sine_heat_close(&grids[0]);
    sine_heat_close(&grids[1]);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
