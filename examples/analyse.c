/* Asks before a run whether Parareal will converge on the Lorenz system and how coarse the coarse
 * step may be, and asks afterwards how far to trust the answer.
 *
 *     cc analyse.c $(pkg-config --cflags --libs paratime) */
#include <stdio.h>
#include <stdlib.h>

#include <paratime/paratime.h>

static const double u0[] = {2, 3, -14};
static const double t1 = 8;
static const size_t chunks = 32;
static const double tolerance = 1e-8;
static const size_t budget = 4;

static int lorenz(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 10 * (u[1] - u[0]);
    dudt[1] = u[0] * (28 - u[2]) - u[1];
    dudt[2] = u[0] * u[1] - 8.0 / 3 * u[2];
    return 0;
}

static void check(paratime_status status)
{
    if (status != PARATIME_OK) {
        fprintf(stderr, "%s\n", paratime_error_message());
        exit(EXIT_FAILURE);
    }
}

static paratime_solver *make_solver(double coarse_step)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    paratime_criterion *criterion = NULL;
    paratime_solver *solver = NULL;
    check(paratime_problem_create(&problem, 3, lorenz, NULL));
    check(paratime_propagator_create_rk(&fine, problem, rk4, 1e-4));
    check(paratime_propagator_create_rk(&coarse, problem, rk4, coarse_step));
    check(paratime_criterion_create_jump(&criterion, tolerance, 0));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_chunks(solver, chunks));
    check(paratime_solver_set_criterion(solver, criterion));
    check(paratime_solver_set_keep_states(solver, true)); /* the error bounds need every jump */

    /* The solver keeps these alive. */
    paratime_problem_destroy(problem);
    paratime_propagator_destroy(fine);
    paratime_propagator_destroy(coarse);
    paratime_criterion_destroy(criterion);
    return solver;
}

int main(void)
{
    /* A first try, with a long coarse step. */
    paratime_solver *solver = make_solver(0.05);
    size_t iterations = 0;
    check(paratime_predict_iterations(solver, 0, t1, u0, &iterations));
    printf("A solve would take %zu iterations.\n\n", iterations);

    /* The report says why, and costs far more. */
    paratime_report *report = NULL;
    check(paratime_analyse(solver, 0, t1, u0, &report));
    puts(paratime_report_text(report));
    const double lipschitz = paratime_report_value(report, PARATIME_REPORT_FINE_NORM);
    paratime_report_destroy(report);

    double step = 0;
    check(paratime_design_coarse_step(solver, 0, t1, u0, tolerance, budget, &step));
    paratime_solver_destroy(solver);
    if (step == 0) {
        printf("No coarse step does it in %zu iterations.\n", budget);
        return EXIT_FAILURE;
    }
    printf("For an error of %g within %zu iterations the coarse step may be %.4g.\n", tolerance,
           budget, step);

    /* Chaos grows the jumps that the criterion accepts, so they end up far below its tolerance. */
    solver = make_solver(step);
    paratime_result *result = NULL;
    check(paratime_solver_set_max_iterations(solver, budget));
    check(paratime_solve(solver, 0, t1, u0, &result));
    printf("The solve took %zu; its largest jump is %.2g.\n", paratime_result_iterations(result),
           paratime_result_max_jump(result));

    /* Under chaos the bounds are close only with a weight as large as the growth over a chunk. */
    const double weights[] = {1, lipschitz};
    for (size_t i = 0; i < 2; i++) {
        double lower = 0;
        double upper = 0;
        check(paratime_result_error_bounds(result, lipschitz, weights[i], &lower, &upper));
        printf("With w = %.3g the weighted error is between %.2g and %.2g.\n", weights[i], lower,
               upper);
    }
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    return EXIT_SUCCESS;
}
