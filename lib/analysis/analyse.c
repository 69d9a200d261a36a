/* Puts a solver's settings, and a result's jumps, in the terms of the analysis. */
#include "analysis/design.h"
#include "analysis/formulas.h"
#include "analysis/report_fill.h"
#include "base/memory.h"
#include "base/vector.h"
#include "driver/result.h"
#include "driver/solver.h"

/* The caller closes the zeroed `trajectory` even after a failure. */
static paratime_status begin(const char *caller, const pt_settings *settings, double t0, double t1,
                             const double *u0, pt_trajectory *trajectory)
{
    PT_REQUIRE_IN(caller, settings->chunks != PARATIME_AUTO,
                  "the solver's chunks are automatic, and adapt as it runs; to analyse a choice of "
                  "them, call paratime_solver_set_chunks");
    PT_REQUIRE_IN(caller, settings->space == NULL,
                  "the solver's states are shared between ranks; the analysis needs whole ones");
    *trajectory = (pt_trajectory){.caller = caller,
                                  .fine = settings->fine,
                                  .coarse = settings->coarse,
                                  .pool = settings->pool};
    return pt_trajectory_open(trajectory, t0, t1, u0, settings->chunks,
                              pt_settings_window(settings));
}

static pt_goal goal_of(const pt_settings *settings, const pt_trajectory *trajectory)
{
    const paratime_criterion *criterion = pt_settings_criterion(settings);
    const double w = pt_criterion_weight(criterion, &(pt_growth){0}, fabs(trajectory->grid.width));
    return (pt_goal){.atol = criterion->atol,
                     .rtol = criterion->rtol,
                     .w = criterion->ops->weighs_by_max_secant ? 0 : w,
                     .confirming = criterion->ops->tests_updates ? 1 : 0,
                     .limit = settings->max_iterations,
                     .stops_on_jumps = criterion->ops->retires_by_jumps};
}

static paratime_status make_report(const pt_settings *settings, pt_trajectory *trajectory,
                                   paratime_report **out)
{
    const pt_goal goal = goal_of(settings, trajectory);
    PT_NEW(*out, 1, "a report");
    return pt_report_fill(*out, trajectory, &goal);
}

paratime_status paratime_analyse(const paratime_solver *solver, double t0, double t1,
                                 const double *u0, paratime_report **out)
{
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(solver);
    pt_trajectory trajectory = {0};
    paratime_status status = begin(__func__, &solver->settings, t0, t1, u0, &trajectory);
    if (status == PARATIME_OK) {
        status = make_report(&solver->settings, &trajectory, out);
    }
    pt_trajectory_close(&trajectory);
    if (status != PARATIME_OK) {
        paratime_report_destroy(*out);
        *out = NULL;
    }
    return status;
}

paratime_status paratime_design_coarse_step(const paratime_solver *solver, double t0, double t1,
                                            const double *u0, double tolerance, size_t iterations,
                                            double *step)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE_POINTER(step);
    PT_TRY(pt_check_tolerance(__func__, "tolerance", tolerance));
    PT_TRY(pt_check_count(__func__, "iterations", iterations));
    PT_REQUIRE(pt_propagator_can_change_step(solver->settings.coarse),
               "the coarse propagator has no step to choose; it must come from "
               "paratime_propagator_create_rk");
    pt_trajectory trajectory = {0};
    paratime_status status = begin(__func__, &solver->settings, t0, t1, u0, &trajectory);
    if (status == PARATIME_OK) {
        pt_goal goal = goal_of(&solver->settings, &trajectory);
        goal.atol = tolerance;
        goal.rtol = 0;
        goal.limit = iterations;
        goal.stops_on_jumps = false;
        status = pt_design_coarse_step(&trajectory, &goal, step);
    }
    pt_trajectory_close(&trajectory);
    return status;
}

paratime_status paratime_result_error_bounds(const paratime_result *result, double lipschitz,
                                             double w, double *lower, double *upper)
{
    PT_REQUIRE_POINTER(result);
    PT_REQUIRE_POINTER(lower);
    PT_REQUIRE_POINTER(upper);
    PT_TRY(pt_check_tolerance(__func__, "lipschitz", lipschitz));
    PT_TRY(pt_check_at_least_one(__func__, "w", w));
    PT_REQUIRE(result->keeps_states, "the result did not keep its jumps; call "
                                     "paratime_solver_set_keep_states before the solve");
    /* A result without chunks is as exact as one with a single chunk. */
    const size_t chunks = pt_size_max(result->chunks, 1);
    double *jumps = NULL;
    PT_NEW(jumps, chunks, "the jumps");
    for (size_t n = 1; n < chunks; n++) {
        jumps[n - 1] = paratime_result_jump(result, n);
    }
    pt_error_bounds(jumps, chunks, lipschitz, w, lower, upper);
    free(jumps);
    return PARATIME_OK;
}
