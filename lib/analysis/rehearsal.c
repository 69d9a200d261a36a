#include "analysis/rehearsal.h"

#include "base/grid.h"
#include "base/memory.h"
#include "propagator/propagator.h"

paratime_status pt_rehearsal_make(pt_rehearsal *rehearsal, const char *caller,
                                  const pt_settings *settings, double t0, double t1,
                                  const double *u0)
{
    PT_REQUIRE_IN(caller, settings->space == NULL,
                  "the solver's states are shared between ranks; the analysis needs whole ones");
    PT_TRY(pt_check_span(caller, t0, t1));
    PT_TRY(pt_check_step_count(caller, "the fine step", t0, t1,
                               pt_propagator_traits(settings->fine).step));
    PT_TRY(pt_check_step_count(
        caller, "the coarse step", t0, t1,
        settings->coarse != NULL ? pt_propagator_traits(settings->coarse).step : 0));
    PT_TRY(pt_check_finite(caller, "u0", settings->fine->dim, u0));
    *rehearsal = (pt_rehearsal){caller, *settings, t0, t1, u0};
    pt_settings *copy = &rehearsal->settings;
    copy->time = NULL;
    copy->max_iterations = PARATIME_AUTO;
    copy->keep_states = false;
    copy->estimates_error = false;
    copy->output = NULL;
    copy->output_interval = 0;
    copy->monitor = NULL;
    return PARATIME_OK;
}

pt_rehearsal pt_rehearsal_classic(const pt_rehearsal *rehearsal, size_t most)
{
    const pt_grid grid = pt_grid_make(rehearsal->t0, rehearsal->t1, rehearsal->settings.chunks);
    pt_rehearsal classic = *rehearsal;
    classic.settings.chunks = classic.settings.window = pt_size_min(most, grid.cells);
    classic.settings.guess = NULL;
    classic.t1 = pt_grid_time(&grid, classic.settings.chunks);
    return classic;
}

paratime_status pt_rehearsal_open_trajectory(const pt_rehearsal *rehearsal,
                                             pt_trajectory *trajectory)
{
    const pt_settings *settings = &rehearsal->settings;
    *trajectory = (pt_trajectory){.caller = rehearsal->caller,
                                  .fine = settings->fine,
                                  .coarse = settings->coarse,
                                  .pool = settings->pool};
    return pt_trajectory_open(trajectory, rehearsal->t0, rehearsal->t1, rehearsal->u0,
                              settings->chunks, pt_settings_window(settings));
}

paratime_status pt_rehearse(const pt_rehearsal *rehearsal, paratime_result **out)
{
    /* The solve gives up only the references that it takes, so this one is never freed. */
    paratime_solver solver = {.settings = rehearsal->settings};
    const paratime_status status =
        paratime_solve(&solver, rehearsal->t0, rehearsal->t1, rehearsal->u0, out);
    return status == PARATIME_OK || status == PARATIME_ERR_BUDGET
               ? PARATIME_OK
               : PT_FAIL(status, "%s: %s", rehearsal->caller, paratime_error_message());
}

paratime_status pt_rehearse_count(const pt_rehearsal *rehearsal, size_t *iterations)
{
    paratime_result *result = NULL;
    const paratime_status status = pt_rehearse(rehearsal, &result);
    if (status == PARATIME_OK) {
        *iterations = paratime_result_iterations(result);
    }
    paratime_result_destroy(result);
    return status;
}
