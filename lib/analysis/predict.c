/* Predicts a solve's iterations by rehearsing it with a stand-in for the fine propagator. */
#include <paratime/report.h>

#include "analysis/samples.h"
#include "analysis/stand_in.h"
#include "base/float_env.h"
#include "base/memory.h"
#include "driver/method.h"

enum {
    /* With fewer chunks, finding a stand-in costs about as much as it saves. */
    MIN_CHUNKS = 4
};

/* Automatic chunks, windows and coarse propagators are chosen by the fine propagator's own cost. A
 * guess may be closer to the solution than any stand-in is. PFASST sweeps the fine propagator's own
 * nodes. */
static bool allows_stand_in(const pt_rehearsal *rehearsal)
{
    const pt_settings *settings = &rehearsal->settings;
    return settings->chunks != PARATIME_AUTO && settings->window != PARATIME_AUTO &&
           settings->coarse != NULL && settings->guess == NULL &&
           settings->method->check_level == NULL &&
           pt_grid_make(rehearsal->t0, rehearsal->t1, settings->chunks).cells >= MIN_CHUNKS;
}

/* Finds whether a rehearsal failed only because its stand-in cannot cross the next chunk. */
static paratime_status is_stuck(const pt_rehearsal *rehearsal, const paratime_result *result,
                                bool *stuck)
{
    const pt_settings *settings = &rehearsal->settings;
    const pt_grid grid = pt_grid_make(rehearsal->t0, rehearsal->t1, settings->chunks);
    const size_t n = paratime_result_accepted_chunks(result);
    if (n == grid.cells) {
        return PARATIME_OK;
    }
    pt_job job = {.t0 = pt_grid_time(&grid, n),
                  .t1 = pt_grid_time(&grid, n + 1),
                  .start = paratime_result_final_state(result)};
    PT_NEW(job.end, settings->fine->dim, "a state");
    const paratime_status status = pt_try_job(rehearsal->caller, settings->fine, &job);
    *stuck = status == PARATIME_OK && !pt_succeeded(job.outcome);
    free(job.end);
    return status;
}

/* Only the fine propagator can tell whether the solve fails where its stand-in does. */
static paratime_status rehearse_with(const pt_rehearsal *real, const pt_stand_in *stand_in,
                                     size_t *iterations)
{
    pt_rehearsal cheap = *real;
    cheap.settings.fine = stand_in->propagator;
    if (stand_in->criterion != NULL) {
        cheap.settings.criterion = stand_in->criterion;
    }
    paratime_result *result = NULL;
    paratime_status status = pt_rehearse(&cheap, &result);
    bool stuck = false;
    if (status == PARATIME_OK) {
        *iterations = paratime_result_iterations(result);
    } else if (result != NULL) {
        const paratime_status tried = is_stuck(&cheap, result, &stuck);
        status = tried != PARATIME_OK ? tried : status;
    }
    paratime_result_destroy(result);
    return stuck ? pt_rehearse_count(real, iterations) : status;
}

static paratime_status predict(const char *caller, const pt_settings *settings, double t0,
                               double t1, const double *u0, size_t *iterations)
{
    pt_rehearsal rehearsal;
    PT_TRY(pt_rehearsal_make(&rehearsal, caller, settings, t0, t1, u0));
    pt_stand_in stand_in = {0};
    paratime_status status =
        allows_stand_in(&rehearsal) ? pt_stand_in_find(&rehearsal, &stand_in) : PARATIME_OK;
    if (status == PARATIME_OK) {
        status = stand_in.propagator != NULL ? rehearse_with(&rehearsal, &stand_in, iterations)
                                             : pt_rehearse_count(&rehearsal, iterations);
    }
    pt_stand_in_free(&stand_in);
    return status;
}

paratime_status paratime_predict_iterations(const paratime_solver *solver, double t0, double t1,
                                            const double *u0, size_t *iterations)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE_POINTER(iterations);
    const pt_saved_message message = pt_save_message();
    pt_settings settings = pt_solver_enter((paratime_solver *)solver);
    const paratime_status status = predict(__func__, &settings, t0, t1, u0, iterations);
    pt_solver_leave((paratime_solver *)solver, &settings);
    return pt_restore_message(&message, status);
}
