#include <math.h>
#include <stdio.h>
#include <string.h>

#include "suite.h"

suite_run suite_run_make(const suite_problem *problem, paratime_propagator *fine,
                         paratime_solver *solver, paratime_pool *pool)
{
    suite_run run = {.problem = problem, .fine = fine, .solver = solver};
    suite_initial_state(problem, run.u0);
    if (solver != NULL) {
        bench_check(paratime_solver_set_pool(solver, pool));
    }
    return run;
}

paratime_solver *suite_solver(const suite_problem *problem, paratime_propagator *fine,
                              suite_method coarse)
{
    paratime_propagator *propagator = NULL;
    paratime_solver *solver = NULL;
    bench_check(suite_create_propagator(&propagator, problem, coarse));
    bench_check(paratime_solver_create(&solver, fine, propagator));
    paratime_propagator_destroy(propagator);
    return solver;
}

double suite_run_once(void *data)
{
    suite_run *run = data;
    const double span = run->problem->span;
    const size_t bytes = run->problem->dim * sizeof(double);
    if (run->solver == NULL) {
        memcpy(run->u1, run->u0, bytes);
        bench_check(paratime_propagate(run->fine, 0, span, run->u1));
        return 0;
    }
    paratime_result *result = NULL;
    bench_check(paratime_solve(run->solver, 0, span, run->u0, &result));
    memcpy(run->u1, paratime_result_final_state(result), bytes);
    run->solves_per_chunk =
        (double)paratime_result_fine_solves(result) / (double)paratime_result_chunks(result);
    run->coarse = (suite_method){paratime_tableau_name(paratime_result_coarse_tableau(result)),
                                 .steps = span / paratime_result_coarse_step(result)};
    run->serial_share = paratime_result_fallback_length(result) / span;
    paratime_result_destroy(result);
    return 0;
}

static int is_late(size_t iteration, double accepted_time, double value, void *deadline)
{
    (void)iteration, (void)accepted_time, (void)value;
    return bench_seconds() > *(const double *)deadline;
}

double suite_time_within(paratime_solver *solver, double span, const double *u0, double limit)
{
    const double begun = bench_seconds();
    double deadline = begun + limit;
    paratime_result *result = NULL;
    bench_check(paratime_solver_set_monitor(solver, is_late, &deadline));
    const paratime_status status = paratime_solve(solver, 0, span, u0, &result);
    const double seconds = bench_seconds() - begun;
    if (status != PARATIME_ERR_CANCELLED) {
        bench_check(status);
    }
    paratime_result_destroy(result);
    bench_check(paratime_solver_set_monitor(solver, NULL, NULL));
    return status == PARATIME_OK ? seconds : INFINITY;
}

void suite_describe(suite_method method, char *text, size_t size)
{
    if (method.steps > 0) {
        snprintf(text, size, "%s, %.0f steps", method.tableau, method.steps);
    } else {
        snprintf(text, size, "%s, tolerance %g", method.tableau, method.tolerance);
    }
}
