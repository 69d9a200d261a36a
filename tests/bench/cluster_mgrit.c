/* Strong scaling on a heat equation with costly steps: Parareal and MGRIT with one chunk for each
 * rank, against serial stepping. It runs on a real cluster as it does on a simulated one.
 *
 * Prints the ranks and the serial seconds, and for each method: K, the speed-up, the model's, and
 * the largest difference from the serial state. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <paratime/mpi.h>

#include "bench.h"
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
    paratime_result *result = NULL;
    MPI_Barrier(MPI_COMM_WORLD);
    *seconds = -MPI_Wtime();
    bench_check(paratime_solve(solver, 0, 1, u0, &result));
    *seconds += MPI_Wtime();
    return result;
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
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
            double largest = 0;
            for (size_t i = 0; i < DIM; i++) {
                largest = fmax(largest, fabs(end[i] - paratime_result_final_state(result)[i]));
            }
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
