/* What the benchmarks on a cluster share. */
#ifndef BENCH_CLUSTER_H
#define BENCH_CLUSTER_H

#include <math.h>

#include <paratime/mpi.h>

#include "bench.h"

static inline int cluster_rank(void)
{
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

static inline int cluster_ranks(void)
{
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    return ranks;
}

/* Solves from t = 0, timed from when all ranks are ready. The caller destroys the result. */
static inline paratime_result *cluster_solve(paratime_solver *solver, double t1, const double *u0,
                                             double *seconds)
{
    paratime_result *result = NULL;
    MPI_Barrier(MPI_COMM_WORLD);
    const double begun = MPI_Wtime();
    bench_check(paratime_solve(solver, 0, t1, u0, &result));
    *seconds = MPI_Wtime() - begun;
    return result;
}

/* The largest difference of a component of the final state from `end`. */
static inline double cluster_difference(const paratime_result *result, const double *end)
{
    double largest = 0;
    for (size_t i = 0; i < paratime_result_dim(result); i++) {
        largest = fmax(largest, fabs(paratime_result_final_state(result)[i] - end[i]));
    }
    return largest;
}

#endif
