/* A star in the potential of Henon and Heiles, by a symplectic method that the library lacks.
 *
 * It shows a stepper of one's own in vector lanes. Only its step is written here. Build it with
 * -O3 -march=native -ffp-contract=off. */
#include <stdio.h>

#include <paratime/batch.h>
#include <paratime/paratime.h>

#include "check.h"

/* The state is x, y and their momenta. */
enum {
    DIM = 4
};

static double energy(const double *u)
{
    const double x = u[0], y = u[1];
    return (u[2] * u[2] + u[3] * u[3] + x * x + y * y) / 2 + x * x * y - y * y * y / 3;
}

static inline void leapfrog(double h, double *u)
{
    const double x = u[0] + h / 2 * u[2];
    const double y = u[1] + h / 2 * u[3];
    u[2] -= h * (x + 2 * x * y);
    u[3] -= h * (y + x * x - y * y);
    u[0] = x + h / 2 * u[2];
    u[1] = y + h / 2 * u[3];
}

/* Yoshida's composition of three leapfrog steps, which has order 4. */
static inline int yoshida(double t, double h, double *u, void *user)
{
    (void)t, (void)user;
    const double outer = 1.3512071919596576; /* 1 / (2 - cbrt(2)) */
    leapfrog(outer * h, u);
    leapfrog((1 - 2 * outer) * h, u);
    leapfrog(outer * h, u);
    return 0;
}

/* `user` points to the step, so that the same callbacks serve as fine and as coarse. */
PARATIME_DEFINE_BATCH_ADVANCE(advance, advance_lanes, DIM, yoshida, *(const double *)user)

static paratime_propagator *make_propagator(double *step)
{
    paratime_propagator *propagator = NULL;
    check(paratime_propagator_create_custom(&propagator, DIM, advance, step));
    check(paratime_propagator_set_batch_advance(propagator, advance_lanes));
    check(paratime_propagator_set_cost(propagator, *step, 3)); /* three forces in a step */
    return propagator;
}

int main(void)
{
    const double u0[DIM] = {0, 0.1, 0.39, 0.05};
    const double span = 2000;
    double fine_step = 5e-4, coarse_step = 0.04;
    paratime_propagator *fine = make_propagator(&fine_step);
    paratime_propagator *coarse = make_propagator(&coarse_step);

    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    check(paratime_pool_create(&pool, 0));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_pool(solver, pool));
    check(paratime_solve(solver, 0, span, u0, &result));

    /* The jumps between chunks are not symplectic, so the energy drifts by their sum. */
    const double *u = paratime_result_final_state(result);
    printf("position at t = %g: %.6f %.6f\n", span, u[0], u[1]);
    printf("relative change of the energy: %.1e\n", energy(u) / energy(u0) - 1);
    printf("fine solves for each call of the stepper: %.1f\n",
           (double)paratime_result_fine_solves(result) /
               (double)paratime_result_fine_count(result, PARATIME_COUNT_ADVANCE));

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    return 0;
}
