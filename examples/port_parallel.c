/* port_serial.c made parallel in time. docs/porting.md goes through the changes.
 *
 * It runs on threads or, compiled with -DWITH_MPI, on ranks: mpirun -n 8 port_parallel_mpi. */
#include <math.h>

#ifdef WITH_MPI
#include <paratime/mpi.h>
#endif

#include "check.h"

enum {
    N = 16,
    DIM = 2 * N, /* the angles, and then the speeds */
};

/* All that a step writes, apart from the state. Each worker has its own. */
typedef struct context {
    double dt; /* the longest step */
    double force[N], half_angle[N], half_speed[N];
} context;

static void *create_context(void *dt)
{
    context *own = calloc(1, sizeof *own);
    if (own != NULL) {
        own->dt = *(const double *)dt;
    }
    return own;
}

static void destroy_context(void *own, void *dt)
{
    (void)dt;
    free(own);
}

static void find_forces(double t, const double *x, const double *v, double *force)
{
    for (int i = 0; i < N; i++) {
        const double left = i > 0 ? x[i - 1] : sin(t);
        const double right = i < N - 1 ? x[i + 1] : x[i];
        force[i] = 4 * (left - 2 * x[i] + right) - sin(x[i]) - 0.2 * v[i];
    }
}

static void step(context *own, double now, double dt, double *angle, double *speed)
{
    find_forces(now, angle, speed, own->force);
    for (int i = 0; i < N; i++) {
        own->half_angle[i] = angle[i] + dt / 2 * speed[i];
        own->half_speed[i] = speed[i] + dt / 2 * own->force[i];
    }
    find_forces(now + dt / 2, own->half_angle, own->half_speed, own->force);
    for (int i = 0; i < N; i++) {
        angle[i] += dt * own->half_speed[i];
        speed[i] += dt * own->force[i];
    }
}

/* The time loop, for any interval. The allowance keeps rounding from adding a step. */
static int advance(double t0, double t1, double *u, void *user)
{
    context *own = user;
    const long steps = lround(fmax(ceil(fabs(t1 - t0) / own->dt - 1e-6), 1));
    const double dt = (t1 - t0) / (double)steps;
    for (long n = 0; n < steps; n++) {
        step(own, t0 + (double)n * dt, dt, u, u + N);
    }
    return 0;
}

static int print_state(double t, const double *u, void *user)
{
    (void)user;
    if (t > 0) {
        printf("t = %2.0f: angle %.12f, speed %.12f\n", t, u[N - 1], u[DIM - 1]);
    }
    return 0;
}

static paratime_propagator *make_propagator(double *dt)
{
    paratime_propagator *propagator = NULL;
    check(paratime_propagator_create_custom(&propagator, DIM, advance, dt));
    check(paratime_propagator_set_context(propagator, create_context, destroy_context));
    check(paratime_propagator_set_cost(propagator, *dt, 2)); /* two forces in a step */
    return propagator;
}

/* Compares with the serial loop, which a production run would not do. */
static bool agrees(paratime_propagator *fine, double span, double *u, const paratime_result *result)
{
    check(paratime_propagate(fine, 0, span, u));
    double difference = 0;
    for (int i = 0; i < DIM; i++) {
        difference = fmax(difference, fabs(u[i] - paratime_result_final_state(result)[i]));
    }
    printf("%.1f fine solves for each chunk; %.0e from the serial run, estimated as %.0e\n",
           (double)paratime_result_fine_solves(result) / (double)paratime_result_chunks(result),
           difference, paratime_result_error_estimate(result));
    return difference < 1e-7;
}

int main(void)
{
    const double span = 20;
    double fine_dt = 2e-4, coarse_dt = 1e-2;
    double u[DIM] = {0};
    for (int i = 0; i < N; i++) {
        u[i] = (double)i / N;
    }
    paratime_propagator *fine = make_propagator(&fine_dt);
    paratime_propagator *coarse = make_propagator(&coarse_dt);

    paratime_solver *solver = NULL;
    paratime_pool *pool = NULL;
    int rank = 0;
    check(paratime_solver_create(&solver, fine, coarse));
#ifdef WITH_MPI
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    check(paratime_solver_set_communicator(solver, MPI_COMM_WORLD));
#else
    check(paratime_pool_create(&pool, 0));
    check(paratime_solver_set_pool(solver, pool));
#endif
    check(paratime_propagator_check(fine, pool, 0, 0.1, u));

    /* With both set, the answer has the same bits on any workers and ranks. */
    check(paratime_solver_set_chunks(solver, 200));
    check(paratime_solver_set_window(solver, 16));
    check(paratime_solver_set_output(solver, span / 4, print_state, NULL));
    check(paratime_solver_set_error_estimate(solver, true));
    paratime_result *result = NULL;
    check(paratime_solve(solver, 0, span, u, &result));
    const bool right = rank != 0 || agrees(fine, span, u, result);

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
#ifdef WITH_MPI
    MPI_Finalize();
#endif
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
