/* The design loop: the fewest coarse steps in a chunk with which the forecast meets a goal. */
#include "analysis/report.h"

#include <stdio.h>

#include "base/memory.h"

enum {
    MOST_STEPS_WITHOUT_A_FINE_STEP = 4096
};

static double step_for(const pt_study *study, size_t steps)
{
    return fabs(study->grid.width) / (double)steps;
}

static paratime_status forecast_with(pt_study *trial, const pt_study *study, const pt_goal *goal,
                                     pt_forecast *forecast)
{
    PT_TRY(pt_study_begin(trial, study->grid.t0, study->grid.t1, study->states, study->grid.cells,
                          study->chunks));
    return pt_forecast_make(trial, goal, goal->limit, forecast);
}

/* A step so long that the pass goes astray, and either propagator fails on it, does not do. That is
 * no failure of the search, so the message is put back. */
static paratime_status try_steps(const pt_study *study, const pt_goal *goal, size_t steps,
                                 bool *does)
{
    char message[PT_MESSAGE_SIZE];
    snprintf(message, sizeof message, "%s", paratime_error_message());
    pt_study trial = {.caller = study->caller, .fine = study->fine, .pool = study->pool};
    PT_TRY(paratime_propagator_create_rk(&trial.coarse, study->coarse->problem,
                                         study->coarse->tableau, step_for(study, steps)));
    pt_forecast forecast = {.iterations = SIZE_MAX};
    paratime_status status = forecast_with(&trial, study, goal, &forecast);
    *does = status == PARATIME_OK && forecast.iterations <= goal->limit;
    if (!pt_succeeded(trial.failure) && !pt_is_fatal(trial.failure)) {
        pt_set_message("%s", message);
        status = PARATIME_OK;
    }
    pt_study_end(&trial);
    paratime_propagator_destroy(trial.coarse);
    return status;
}

static size_t most_steps(const pt_study *study)
{
    const pt_job chunk = pt_study_job(study, 0, NULL);
    return study->fine->step > 0 ? pt_step_count(chunk.t0, chunk.t1, study->fine->step) / 2
                                 : MOST_STEPS_WITHOUT_A_FINE_STEP;
}

/* A fine failure from the true start is no coarse step's fault, and must not pass for "none". */
static paratime_status check_first_chunk(const pt_study *study)
{
    pt_study first = {.caller = study->caller, .fine = study->fine, .coarse = study->fine};
    paratime_status status =
        pt_study_begin(&first, study->grid.t0, study->grid.t1, study->states, study->grid.cells, 1);
    if (status == PARATIME_OK) {
        status = pt_study_pass(&first);
    }
    pt_study_end(&first);
    return status;
}

paratime_status pt_design_coarse_step(const pt_study *study, const pt_goal *goal, double *step)
{
    PT_TRY(check_first_chunk(study));
    const size_t most = most_steps(study);
    size_t too_few = 0;
    size_t enough = 0; /* 0 until some number is */
    while (enough == 0 ? too_few < most : enough - too_few > 1) {
        /* The search starts from long steps, whose trials are the cheapest. */
        const size_t steps =
            enough == 0 ? pt_size_min(4 * too_few + 1, most) : too_few + (enough - too_few) / 2;
        bool does = false;
        PT_TRY(try_steps(study, goal, steps, &does));
        if (does) {
            enough = steps;
        } else {
            too_few = steps;
        }
    }
    *step = enough > 0 ? step_for(study, enough) : 0;
    return PARATIME_OK;
}
