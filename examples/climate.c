/* The climate of Lorenz-96: statistics of a long chaotic run, gathered as it goes.
 *
 * The output callback sees each accepted state once, so nothing is stored and memory does not grow
 * with the length of the run. Every jump is within tolerance, so the statistics are those of the
 * fine method and not of the coarse one. */
#include <math.h>

#include <paratime/batch.h>

#include "check.h"
#include "progress.h"

enum {
    SITES = 40
};

static const double forcing = 8;
static const double spin_up = 20; /* until the state has reached the attractor */
static const double span = 1000;

static int lorenz96(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    PARATIME_UNROLL
    for (size_t i = 0; i < SITES; i++) {
        const double gradient = u[(i + 1) % SITES] - u[(i + SITES - 2) % SITES];
        dudt[i] = gradient * u[(i + SITES - 1) % SITES] - u[i] + forcing;
    }
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(lorenz96_lanes, SITES, lorenz96)

typedef struct climate {
    double count, sum, squares;
} climate;

static int accumulate(double t, const double *u, void *user)
{
    climate *so_far = user;
    for (size_t i = 0; t >= spin_up && i < SITES; i++) {
        so_far->count++;
        so_far->sum += u[i];
        so_far->squares += u[i] * u[i];
    }
    return 0;
}

int main(void)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    check(paratime_problem_create(&problem, SITES, lorenz96, NULL));
    check(paratime_problem_set_batch_rhs(problem, lorenz96_lanes));
    check(paratime_problem_set_autonomous(problem, true));
    check(paratime_propagator_create_rk(&fine, problem, rk4, 2e-4));
    check(paratime_propagator_create_rk(&coarse, problem, rk4, 1e-2));

    climate found = {0};
    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    check(paratime_pool_create(&pool, 0));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_pool(solver, pool));
    check(paratime_solver_set_output(solver, 0.05, accumulate, &found));

    double u0[SITES];
    for (size_t i = 0; i < SITES; i++) {
        u0[i] = i == 19 ? forcing + 0.01 : forcing;
    }
    paratime_result *result = NULL;
    const paratime_status status = solve_with_progress(solver, 0, span, u0, &result);
    if (found.count > 0) { /* also after Ctrl-C */
        const double mean = found.sum / found.count;
        printf("mean and deviation: %.4f %.4f, up to t = %g with jumps of at most %.1e\n", mean,
               sqrt(found.squares / found.count - mean * mean), paratime_result_final_time(result),
               paratime_result_max_jump(result));
    }

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    check(status);
    return EXIT_SUCCESS;
}
