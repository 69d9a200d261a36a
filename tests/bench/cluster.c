/* Strong scaling: classic Parareal with one chunk for each rank, against serial stepping. It runs
 * on a real cluster as it does on the one that cluster.sh simulates.
 *
 * Prints the ranks and the serial seconds, and for xi = 100 and 1000: K, the speed-up, the
 * cost model's, and the largest difference from the serial state. */
#include <stdio.h>
#include <stdlib.h>

#include "cluster.h"
#include "pendulums.h"

enum {
    DIM = 64,
    STEPS = 512 * 1000,
};

static const double t1 = 10.24;

static void compare(const pendulums *ring, int rank, int ranks, double serial, const double *end)
{
    paratime_solver *solver = pendulums_solver(ring, MPI_COMM_WORLD, 1, (size_t)ranks);
    double seconds = 0;
    paratime_result *result = cluster_solve(solver, t1, ring->u0, &seconds);
    if (rank == 0) {
        const double difference = cluster_difference(result, end);
        printf("  %zu %7.2f %7.2f %8.1e", paratime_result_iterations(result), serial / seconds,
               paratime_result_model_speedup(result), difference);
    }
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    const int rank = cluster_rank();
    const int ranks = cluster_ranks();
    pendulums rings[2];
    pendulums_open(&rings[0], DIM, t1 / STEPS, 100);
    pendulums_open(&rings[1], DIM, t1 / STEPS, 1000);
    double end[DIM] = {0};
    double serial = 0;
    if (rank == 0) {
        serial = pendulums_step(&rings[0], t1, end);
        printf("%4d %6.3f", ranks, serial);
    }
    for (size_t i = 0; i < 2; i++) {
        compare(&rings[i], rank, ranks, serial, end);
        pendulums_close(&rings[i]);
    }
    if (rank == 0) {
        printf("\n");
    }
    MPI_Finalize();
    return EXIT_SUCCESS;
}
