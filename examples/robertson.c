/* Stiff chemistry: Robertson's three reactions, with rates from 0.04 to 3e7.
 *
 * It shows implicit propagators, a Jacobian and its check, and scales for a species that is a
 * hundred thousand times scarcer than the others. */
#include <stdio.h>
#include <stdlib.h>

#include <paratime/paratime.h>

#include "check.h"
#include "progress.h"

enum {
    SPECIES = 3
};

typedef struct rates {
    double decay, pairing, recovery;
} rates;

static int kinetics(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const rates *k = user;
    dudt[0] = -k->decay * u[0] + k->recovery * u[1] * u[2];
    dudt[2] = k->pairing * u[1] * u[1];
    dudt[1] = -dudt[0] - dudt[2];
    return 0;
}

/* The array comes zeroed, and is row-major. */
static int jacobian(double t, const double *u, double *entries, void *user)
{
    (void)t;
    const rates *k = user;
    double(*df)[SPECIES] = (double(*)[SPECIES])entries;
    df[0][0] = -k->decay;
    df[0][1] = k->recovery * u[2];
    df[0][2] = k->recovery * u[1];
    df[2][1] = 2 * k->pairing * u[1];
    for (int j = 0; j < SPECIES; j++) {
        df[1][j] = -df[0][j] - df[2][j];
    }
    return 0;
}

int main(void)
{
    rates k = {.decay = 0.04, .pairing = 3e7, .recovery = 1e4};
    const double u0[SPECIES] = {1, 0, 0};
    const double typical[SPECIES] = {1, 1e-5, 1};
    const double t1 = 40;

    paratime_problem *problem = NULL;
    check(paratime_problem_create(&problem, SPECIES, kinetics, &k));
    check(paratime_problem_set_jacobian(problem, jacobian));
    check(paratime_problem_set_scales(problem, typical));
    /* Not at u0, where most terms vanish and a slip would not show. */
    check(paratime_problem_check(problem, 0, t1, typical));

    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    check(paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("radau5"), 1e-4));
    check(paratime_propagator_create_rk(&coarse, problem, paratime_tableau_find("radau5"), 0.1));

    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    check(paratime_pool_create(&pool, 0));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_pool(solver, pool));

    paratime_result *result = NULL;
    const paratime_status status = solve_with_progress(solver, 0, t1, u0, &result);
    if (result != NULL) {
        const double *u = paratime_result_final_state(result);
        printf("u(%g) = %.9e %.9e %.9e\n", paratime_result_final_time(result), u[0], u[1], u[2]);
        printf("%zu factorisations\n",
               paratime_result_fine_count(result, PARATIME_COUNT_FACTORISATION));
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
