/* Going on after a solve has stopped early.
 *
 * Whatever stops it, a result ends at the last accepted boundary, and its final time and state are
 * all that the next solve needs. Here a forced oscillator reads its forcing from a table that is
 * loaded a part at a time, and a monitor also stops each solve after a while, as a job would before
 * its time on a cluster is up. The output callback sees no gap. */
#include <math.h>

#include "check.h"

typedef struct forcing {
    double loaded_until;
} forcing;

/* x'' + x = cos 2t, whose solution from rest is (cos t - cos 2t) / 3. */
static int oscillator(double t, const double *u, double *dudt, void *user)
{
    if (t > ((const forcing *)user)->loaded_until) {
        return 1; /* cannot be evaluated here; all before it is still solved */
    }
    dudt[0] = u[1];
    dudt[1] = cos(2 * t) - u[0];
    return 0;
}

static int time_is_up(size_t iteration, double accepted_time, double value, void *user)
{
    (void)accepted_time, (void)value, (void)user;
    return iteration == 6;
}

typedef struct record {
    double last_time, longest_gap, largest_error;
} record;

static int compare(double t, const double *u, void *user)
{
    record *seen = user;
    seen->longest_gap = fmax(seen->longest_gap, t - seen->last_time);
    seen->largest_error = fmax(seen->largest_error, fabs(u[0] - (cos(t) - cos(2 * t)) / 3));
    seen->last_time = t;
    return 0;
}

int main(void)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    forcing table = {.loaded_until = 40};
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    check(paratime_problem_create(&problem, 2, oscillator, &table));
    check(paratime_propagator_create_rk(&fine, problem, rk4, 1e-3));
    check(paratime_propagator_create_rk(&coarse, problem, rk4, 0.05));

    record seen = {0};
    paratime_solver *solver = NULL;
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_window(solver, 16));
    check(paratime_solver_set_output(solver, 0.5, compare, &seen));
    check(paratime_solver_set_monitor(solver, time_is_up, NULL));

    const double t1 = 100;
    double t = 0;
    double u[] = {0, 0};
    while (t != t1) {
        paratime_result *result = NULL;
        const paratime_status status = paratime_solve(solver, t, t1, u, &result);
        if (status == PARATIME_ERR_CALLBACK) {
            table.loaded_until += 40;
        } else if (status != PARATIME_ERR_CANCELLED) {
            check(status);
        }
        t = paratime_result_final_time(result);
        u[0] = paratime_result_final_state(result)[0];
        u[1] = paratime_result_final_state(result)[1];
        paratime_result_destroy(result);
        printf("at t = %g: %s\n", t, paratime_status_string(status));
    }
    printf("longest gap and largest error of the output: %g %.1e\n", seen.longest_gap,
           seen.largest_error);

    paratime_solver_destroy(solver);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    return EXIT_SUCCESS;
}
