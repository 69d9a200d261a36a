#include <stdio.h>

#include <paratime/batch.h>
#include <paratime/paratime.h>

static int lorenz(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 10 * (u[1] - u[0]);
    dudt[1] = u[0] * (28 - u[2]) - u[1];
    dudt[2] = u[0] * u[1] - 8.0 / 3 * u[2];
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(lorenz_lanes, 3, lorenz)

int main(void)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    const double u0[] = {2, 3, -14};
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;

    const int failed =
        paratime_problem_create(&problem, 3, lorenz, NULL) ||
        paratime_problem_set_batch_rhs(problem, lorenz_lanes) ||
        paratime_propagator_create_rk(&fine, problem, rk4, 1e-4) ||
        paratime_pool_create(&pool, 0) || paratime_solver_create_auto(&solver, fine) ||
        paratime_solver_set_pool(solver, pool) || paratime_solve(solver, 0, 1000, u0, &result);
    if (failed) {
        fprintf(stderr, "%s\n", paratime_error_message());
    } else {
        printf("x(1000) = %g, largest jump %.1e\n%s\n", paratime_result_final_state(result)[0],
               paratime_result_max_jump(result), paratime_result_plan_text(result));
    }

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    return failed;
}
