/* Space and time together: the heat equation u_t = u_xx on (0, 1), with u = 0 at both ends.
 *
 *     mpicc heat_mpi.c $(pkg-config --cflags --libs paratime-mpi) -lm -o heat_mpi
 *     mpiexec -n 6 ./heat_mpi 2      # 2 ranks share each state, and 3 such pairs share the chunks
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <paratime/mpi.h>

enum {
    POINTS = 24
};

static const double pi = 3.14159265358979323846;
static const double dx = 1.0 / (POINTS + 1);

/* This rank's stretch of the rod. */
typedef struct rod {
    MPI_Comm space;
    int left, right; /* its neighbours */
    int first, points;
} rod;

static int heat(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const rod *part = user;
    const int last = part->points - 1;
    double before = 0; /* these stay 0 at the ends of the rod */
    double after = 0;
    MPI_Sendrecv(&u[last], 1, MPI_DOUBLE, part->right, 0, &before, 1, MPI_DOUBLE, part->left, 0,
                 part->space, MPI_STATUS_IGNORE);
    MPI_Sendrecv(&u[0], 1, MPI_DOUBLE, part->left, 0, &after, 1, MPI_DOUBLE, part->right, 0,
                 part->space, MPI_STATUS_IGNORE);
    for (int i = 0; i <= last; i++) {
        dudt[i] =
            ((i > 0 ? u[i - 1] : before) - 2 * u[i] + (i < last ? u[i + 1] : after)) / (dx * dx);
    }
    return 0;
}

/* Over the whole rod, so that all its ranks get the same norm. */
static int largest_value(const double *v, double *norm, void *user)
{
    const rod *part = user;
    *norm = 0;
    for (int i = 0; i < part->points; i++) {
        *norm = fmax(*norm, fabs(v[i]));
    }
    return MPI_Allreduce(MPI_IN_PLACE, norm, 1, MPI_DOUBLE, MPI_MAX, part->space) != MPI_SUCCESS;
}

/* A sine keeps its shape under the second difference, and decays at a known rate. */
static double exact(double t, int point)
{
    return exp(-pow(2 * sin(pi * dx / 2) / dx, 2) * t) * sin(pi * (point + 1) * dx);
}

static void check(paratime_status status)
{
    if (status != PARATIME_OK) {
        fprintf(stderr, "%s\n", paratime_error_message());
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
}

/* Returns the largest error at `t1`. */
static double solve(rod *part, MPI_Comm time, double t1, size_t *iterations)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    paratime_solver *solver = NULL;
    check(paratime_problem_create(&problem, (size_t)part->points, heat, part));
    check(paratime_problem_set_norm(problem, largest_value, part));
    check(paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("rk4"), 1e-4));
    check(paratime_propagator_create_rk(&coarse, problem, paratime_tableau_find("euler"), 5e-4));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_chunks(solver, 12));
    check(paratime_solver_set_space_time_communicators(solver, part->space, time));

    double u[POINTS];
    for (int i = 0; i < part->points; i++) {
        u[i] = exact(0, part->first + i);
    }
    paratime_result *result = NULL;
    check(paratime_solve(solver, 0, t1, u, &result));
    for (int i = 0; i < part->points; i++) {
        u[i] = paratime_result_final_state(result)[i] - exact(t1, part->first + i);
    }
    *iterations = paratime_result_iterations(result);

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    double error = 0;
    return largest_value(u, &error, part) == 0 ? error : INFINITY;
}

int main(int argc, char **argv)
{
    int rank = 0;
    int ranks = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const long wanted = argc > 1 ? strtol(argv[1], NULL, 10) : ranks % 2 == 0 ? 2 : 1;
    if (wanted < 1 || wanted > POINTS || ranks % wanted != 0) {
        fprintf(stderr, "the ranks for each state must divide %d and be 1 to %d\n", ranks, POINTS);
        MPI_Finalize();
        return EXIT_FAILURE;
    }

    /* Neighbouring ranks share a state, since they talk most. */
    const int parts = (int)wanted;
    const int place = rank % parts;
    rod part = {.left = place > 0 ? place - 1 : MPI_PROC_NULL,
                .right = place < parts - 1 ? place + 1 : MPI_PROC_NULL,
                .first = place * POINTS / parts,
                .points = (place + 1) * POINTS / parts - place * POINTS / parts};
    MPI_Comm time = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, rank / parts, rank, &part.space);
    MPI_Comm_split(MPI_COMM_WORLD, place, rank, &time);

    size_t iterations = 0;
    const double error = solve(&part, time, 0.06, &iterations);
    if (rank == 0) {
        printf("%d ranks in space by %d in time: %zu iterations, largest error %.1e\n", parts,
               ranks / parts, iterations, error);
    }
    MPI_Comm_free(&time);
    MPI_Comm_free(&part.space);
    MPI_Finalize();
    return error < 1e-9 ? EXIT_SUCCESS : EXIT_FAILURE;
}
