/* The non-stiff section, and its methods that go through a callback. */
#include "precision_nonstiff.h"

#include <math.h>

#include <gsl/gsl_odeiv2.h>

/* The library's kernel is held to the instruction set that the rest of this program was built for.
 */
static paratime_propagator *create_collocation(const precision_case *task, bool batch)
{
    paratime_problem *problem = precision_create_problem(task->problem);
    paratime_propagator *propagator = NULL;
    bench_check(paratime_problem_set_batch_rhs(problem, batch ? task->problem->batch_rhs : NULL));
    bench_check(paratime_propagator_create_collocation(&propagator, problem, task->tolerance,
                                                       task->tolerance));
#if defined(__AVX2__) && !defined(__AVX512F__)
    bench_check(paratime_propagator_set_kernel(propagator, "avx2"));
#endif
    paratime_problem_destroy(problem);
    return propagator;
}

static void *open_batch(const precision_case *task)
{
    return create_collocation(task, true);
}

static void *open_scalar(const precision_case *task)
{
    return create_collocation(task, false);
}

static void *open_dop853(const precision_case *task)
{
    paratime_problem *problem = precision_create_problem(task->problem);
    paratime_propagator *propagator = NULL;
    bench_check(paratime_propagator_create_adaptive(
        &propagator, problem, paratime_tableau_find("dop853"), task->tolerance, task->tolerance));
    paratime_problem_destroy(problem);
    return propagator;
}

static bool solve_rk8pd(const precision_case *task, double *u)
{
    const gsl_odeiv2_system system = {task->problem->rhs, NULL, task->problem->dim, NULL};
    gsl_odeiv2_driver *driver = gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, 1e-3,
                                                              task->tolerance, task->tolerance);
    double t = 0;
    const bool solved = gsl_odeiv2_driver_apply(driver, &t, task->problem->span, u) == 0;
    gsl_odeiv2_driver_free(driver);
    return solved;
}

static double largest_difference(size_t dim, const double *u, const double *reference)
{
    double largest = 0;
    for (size_t i = 0; i < dim; i++) {
        largest = isnan(u[i]) ? INFINITY : fmax(largest, fabs(u[i] - reference[i]));
    }
    return largest;
}

static const precision_method batch = {"collocation", open_batch, precision_propagate,
                                       precision_destroy_propagator};
static const precision_method scalar = {"no batch callback", open_scalar, precision_propagate,
                                        precision_destroy_propagator};
static const precision_method dop853 = {"built-in dop853", open_dop853, precision_propagate,
                                        precision_destroy_propagator};
static const precision_method rk8pd = {"GSL rk8pd", NULL, solve_rk8pd, NULL};

const precision_section precision_nonstiff = {
    .name = "nonstiff",
    .target = 1e-9,
    .loosest = 1e-6,
    .tightest = 1e-15,
    .error = largest_difference,
    .problems = {&precision_lorenz63, &precision_lorenz96, &precision_pleiades,
                 &precision_arenstorf},
    .methods = {&batch, &precision_dop853, &precision_dop853_by_hand, &rk8pd,
                &precision_odeint_fehlberg, &precision_odeint_extrapolation, &scalar, &dop853},
};
