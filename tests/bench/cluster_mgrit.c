/* Strong scaling on a heat equation with costly steps: Parareal and MGRIT with one chunk for each
 * rank, against serial stepping. It runs on a real cluster as it does on a simulated one.
 *
 * Prints the ranks and the serial seconds, and for each method: K, the speed-up, the model's, and
 * the largest difference from the serial state. */
#include <stdio.h>
#include <stdlib.h>

#include "cluster.h"
#include "heat_levels.h"

enum {
    DIM = FORCED_HEAT_MAX_DIM,
    STEPS = 8192,
};

static double step_serially(paratime_propagator *fine, double *u)
{
    forced_heat_start(DIM, u);
    const double begun = MPI_Wtime();
    bench_check(paratime_propagate(fine, 0, 1, u));
    return MPI_Wtime() - begun;
}

/* The caller destroys the result. */
static paratime_result *solve_on_all(paratime_solver *solver, double *seconds)
{
    double u0[DIM];
    forced_heat_start(DIM, u0);
    paratime_criterion *criterion = NULL;
    bench_check(paratime_criterion_create_jump(&criterion, 1e-8, 0));
    bench_check(paratime_solver_set_criterion(solver, criterion));
    paratime_criterion_destroy(criterion);
    bench_check(paratime_solver_set_communicator(solver, MPI_COMM_WORLD));
    return cluster_solve(solver, 1, u0, seconds);
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    const int rank = cluster_rank();
    const int ranks = cluster_ranks();
    double end[DIM] = {0};
    double serial = 0;
    for (int multilevel = 0; multilevel < 2; multilevel++) {
        heat_solver heat;
        heat_solver_open(&heat, DIM, STEPS, (size_t)ranks, multilevel);
        if (rank == 0 && !multilevel) {
            serial = step_serially(heat.fine, end);
            printf("%4d %6.3f", ranks, serial);
        }
        double seconds = 0;
        paratime_result *result = solve_on_all(heat.solver, &seconds);
        if (rank == 0) {
            const double largest = cluster_difference(result, end);
            printf("  %2zu %6.2f %6.2f %8.1e%s", paratime_result_iterations(result),
                   serial / seconds, paratime_result_model_speedup(result), largest,
                   multilevel ? "\n" : "");
        }
        paratime_result_destroy(result);
        heat_solver_close(&heat);
    }
    MPI_Finalize();
    return EXIT_SUCCESS;
}
