/* What the two suites of collocation share. */
#ifndef PROPAGATOR_COLLOCATION_H
#define PROPAGATOR_COLLOCATION_H

#include "problems/problems.h"
#include "support/check.h"

/* With a positive `tolerance` the adaptive form, and otherwise the one with that `step`. */
static inline paratime_propagator *adopt(paratime_problem *problem, double tolerance, double step)
{
    paratime_propagator *made = NULL;
    assert_ok(tolerance > 0
                  ? paratime_propagator_create_collocation(&made, problem, tolerance, tolerance)
                  : paratime_propagator_create_fixed_collocation(&made, problem, step));
    paratime_problem_destroy(problem);
    return made;
}

static inline paratime_problem *problem_of(size_t dim, paratime_rhs_fn rhs, void *user)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, dim, rhs, user));
    return problem;
}

static inline paratime_problem *from_suite(const suite_problem *source)
{
    paratime_problem *problem = NULL;
    assert_ok(suite_create_problem(&problem, source));
    return problem;
}

/* Propagates, and destroys the propagator. */
static inline paratime_status run_once(paratime_propagator *propagator, double t0, double t1,
                                       double *u)
{
    const paratime_status status = paratime_propagate(propagator, t0, t1, u);
    paratime_propagator_destroy(propagator);
    return status;
}

#endif
