#include "problems/problems.h"

#include <string.h>

/* In an order that gives each half a problem of most kinds. */
const suite_problem *const suite_problems[SUITE_PROBLEMS] = {
    &suite_fitzhugh_nagumo,
    &suite_rossler,
    &suite_lorenz,
    &suite_thomas,
    &suite_burgers,
    &suite_fisher,
    &suite_hires,
    &suite_allen_cahn,
    &suite_heat,
    &suite_fput,
    &suite_kepler,
    &suite_pleiades,
    &suite_lotka_volterra,
    &suite_duffing,
    &suite_kuramoto,
    &suite_brusselator,
    &suite_rigid_body,
};

bool suite_is_held_out(size_t index)
{
    return index % 2 == 1;
}

const suite_problem *suite_find(const char *name)
{
    for (size_t i = 0; i < SUITE_PROBLEMS; i++) {
        if (strcmp(name, suite_problems[i]->name) == 0) {
            return suite_problems[i];
        }
    }
    return NULL;
}

void suite_initial_state(const suite_problem *problem, double *u0)
{
    for (size_t i = 0; i < problem->dim; i++) {
        u0[i] = problem->u0 != NULL ? problem->u0[i] : problem->profile(i);
    }
}

paratime_status suite_create_problem(paratime_problem **out, const suite_problem *problem)
{
    const paratime_status status = paratime_problem_create(out, problem->dim, problem->rhs, NULL);
    if (status == PARATIME_OK) {
        /* These fail only for a NULL problem, or a band that is wider than it. */
        paratime_problem_set_batch_rhs(*out, problem->batch_rhs);
        paratime_problem_set_autonomous(*out, !problem->forced);
        if (problem->band > 0) {
            paratime_problem_set_banded_jacobian(*out, problem->band, problem->band,
                                                 problem->jacobian);
        } else {
            paratime_problem_set_jacobian(*out, problem->jacobian);
        }
    }
    return status;
}

paratime_status suite_create_propagator(paratime_propagator **out, const suite_problem *problem,
                                        suite_method method)
{
    const paratime_tableau *tableau = paratime_tableau_find(method.tableau);
    paratime_problem *equations = NULL;
    *out = NULL;
    paratime_status status = suite_create_problem(&equations, problem);
    if (status == PARATIME_OK) {
        status = method.steps > 0
                     ? paratime_propagator_create_rk(out, equations, tableau,
                                                     problem->span / method.steps)
                     : paratime_propagator_create_adaptive(out, equations, tableau,
                                                           method.tolerance, method.tolerance);
    }
    paratime_problem_destroy(equations);
    return status;
}
