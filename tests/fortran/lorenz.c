/* The solve that test_threads.f90 repeats, from C and without a pool. */
#include <string.h>

#include <paratime/paratime.h>

static int lorenz(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 10 * (u[1] - u[0]);
    dudt[1] = u[0] * (28 - u[2]) - u[1];
    dudt[2] = u[0] * u[1] - 2.5 * u[2];
    return 0;
}

int lorenz_in_c(double *u)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    const bool failed =
        paratime_problem_create(&problem, 3, lorenz, NULL) ||
        paratime_propagator_create_rk(&fine, problem, rk4, 1e-3) ||
        paratime_propagator_create_rk(&coarse, problem, rk4, 1e-2) ||
        paratime_solver_create(&solver, fine, coarse) || paratime_solver_set_chunks(solver, 500) ||
        paratime_solver_set_window(solver, 32) || paratime_solve(solver, 0, 50, u, &result);
    if (!failed) {
        memcpy(u, paratime_result_final_state(result), 3 * sizeof *u);
    }
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    return failed;
}
