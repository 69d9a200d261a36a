/* A chaotic run in parallel in time, timed beside the serial run that it replaces. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "check.h"
#include "options.h"
#include "progress.h"

static double seconds(void)
{
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static const double error_level = 1e-3;

static paratime_status create_criterion(paratime_criterion **out, const options *chosen)
{
    const double eps = chosen->tolerance;
    switch (chosen->criterion) {
    case UPDATE:
        return paratime_criterion_create_update(out, eps / 1000, eps);
    case PROXIMITY:
        return paratime_criterion_create_proximity(out, eps, 1);
    case LYAPUNOV:
        return paratime_criterion_create_lyapunov(out, eps, chosen->equations->lyapunov);
    case LOCAL_LYAPUNOV:
        return paratime_criterion_create_local_lyapunov(out, eps);
    case LIPSCHITZ:
        return paratime_criterion_create_lipschitz(out, eps);
    default:
        return paratime_criterion_create_jump(out, eps, 0);
    }
}

static paratime_solver *create_solver(const options *chosen, paratime_propagator **fine)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    paratime_problem *problem = NULL;
    paratime_criterion *criterion = NULL;
    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    check(model_create_problem(&problem, chosen->equations));
    check(paratime_propagator_create_rk(fine, problem, rk4, 1e-4));
    check(create_criterion(&criterion, chosen));
    check(paratime_pool_create(&pool, chosen->workers));
    check(paratime_solver_create_auto(&solver, *fine));
    check(paratime_solver_set_pool(solver, pool));
    check(paratime_solver_set_criterion(solver, criterion));
    check(paratime_solver_set_error_estimate(solver, true));
    check(paratime_solver_set_error_level(solver, error_level));
    check(paratime_solver_set_chunks(solver, chosen->chunks));
    if (chosen->window != 0) {
        check(paratime_solver_set_window(solver, chosen->window));
    }
    printf("%s from t = 0 to %g, %s criterion at %g, %zu workers, %s kernel\n",
           chosen->equations->name, chosen->span, rule_names[chosen->criterion], chosen->tolerance,
           paratime_pool_workers(pool), paratime_propagator_kernel(*fine));

    /* The solver keeps what it needs alive. */
    paratime_pool_destroy(pool);
    paratime_criterion_destroy(criterion);
    paratime_problem_destroy(problem);
    return solver;
}

static void describe(const paratime_result *result)
{
    const size_t chunks = paratime_result_chunks(result);
    printf("  iterations K      %zu, for %zu chunks\n", paratime_result_iterations(result), chunks);
    if (chunks > 0) {
        printf("  fine solves       %.2f per chunk\n",
               (double)paratime_result_fine_solves(result) / (double)chunks);
    }
    printf("  largest jump      %.2e\n", paratime_result_max_jump(result));
    printf("  trusted time      %g of %g\n", paratime_result_trusted_time(result),
           paratime_result_final_time(result));
    printf("  estimated error   %.2e at the end, and below %g up to t = %g\n",
           paratime_result_error_estimate(result), error_level, paratime_result_error_time(result));
    printf("  plan              %s\n", paratime_result_plan_text(result));
}

static double time_serial_run(const options *chosen, paratime_propagator *fine)
{
    double u[MODEL_MAX_DIM];
    memcpy(u, chosen->equations->u0, chosen->equations->dim * sizeof *u);
    progress bar = {0, chosen->span, -1};
    const double begun = seconds();
    for (int percent = 1; percent <= 100; percent++) {
        const double t = chosen->span * percent / 100;
        check(paratime_propagate(fine, chosen->span * (percent - 1) / 100, t, u));
        progress_draw(&bar, t);
    }
    progress_erase(&bar);
    return seconds() - begun;
}

int main(int argc, char **argv)
{
    const options chosen = parse_options(argc, argv);
    paratime_propagator *fine = NULL;
    paratime_solver *solver = create_solver(&chosen, &fine);

    paratime_result *result = NULL;
    const double begun = seconds();
    const paratime_status status =
        solve_with_progress(solver, 0, chosen.span, chosen.equations->u0, &result);
    const double parallel = seconds() - begun;
    if (result != NULL) {
        describe(result);
    }
    if (status == PARATIME_OK) {
        printf("  measured time     %.4f s\n", parallel);
        fflush(stdout);
        const double serial = time_serial_run(&chosen, fine);
        printf("  serial run        %.4f s through the same callback: %.1f times as long\n", serial,
               serial / parallel);
    }

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_propagator_destroy(fine);
    check(status);
    return EXIT_SUCCESS;
}
