#include "analysis/design.h"

#include <stdio.h>

#include "base/memory.h"

enum {
    /* The most coarse steps to try in a chunk, if the fine propagator has no step. */
    MOST_STEPS_WITHOUT_A_FINE_STEP = 4096
};

static double step_for(const pt_trajectory *trajectory, size_t steps)
{
    return fabs(trajectory->grid.width) / (double)steps;
}

static paratime_status forecast_with(pt_trajectory *trial, const pt_trajectory *trajectory,
                                     const pt_goal *goal, pt_forecast *forecast)
{
    PT_TRY(pt_trajectory_open(trial, trajectory->grid.t0, trajectory->grid.t1, trajectory->states,
                              trajectory->grid.cells, trajectory->chunks));
    return pt_forecast_make(trial, goal, goal->limit, forecast);
}

/* Finds whether that many coarse steps in a chunk meet the goal. If they are so few that the coarse
 * pass diverges and a propagator fails, they do not. The search goes on, so the message is
 * restored. */
static paratime_status try_steps(const pt_trajectory *trajectory, const pt_goal *goal, size_t steps,
                                 bool *meets_goal)
{
    char message[PT_MESSAGE_SIZE];
    snprintf(message, sizeof message, "%s", paratime_error_message());
    pt_trajectory trial = {
        .caller = trajectory->caller, .fine = trajectory->fine, .pool = trajectory->pool};
    PT_TRY(pt_propagator_with_step(trajectory->coarse, step_for(trajectory, steps), &trial.coarse));
    pt_forecast forecast = {.iterations = SIZE_MAX};
    paratime_status status = forecast_with(&trial, trajectory, goal, &forecast);
    *meets_goal = status == PARATIME_OK && forecast.iterations <= goal->limit;
    if (!pt_succeeded(trial.failure) && !pt_is_fatal(trial.failure)) {
        pt_set_message("%s", message);
        status = PARATIME_OK;
    }
    pt_trajectory_close(&trial);
    paratime_propagator_destroy(trial.coarse);
    return status;
}

static size_t most_steps(const pt_trajectory *trajectory)
{
    const pt_job chunk = pt_trajectory_job(trajectory, 0, NULL);
    const double step = trajectory->fine_traits.own_step;
    return step > 0 ? pt_step_count(chunk.t0, chunk.t1, step) / 2 : MOST_STEPS_WITHOUT_A_FINE_STEP;
}

/* If the fine propagator fails from u0 itself, that is an error. Without this check every trial
 * would fail, and the answer would be that no step meets the goal. */
static paratime_status check_first_chunk(const pt_trajectory *trajectory)
{
    pt_trajectory first = {
        .caller = trajectory->caller, .fine = trajectory->fine, .coarse = trajectory->fine};
    paratime_status status = pt_trajectory_open(&first, trajectory->grid.t0, trajectory->grid.t1,
                                                trajectory->states, trajectory->grid.cells, 1);
    if (status == PARATIME_OK) {
        status = pt_trajectory_coarse_pass(&first);
    }
    pt_trajectory_close(&first);
    return status;
}

paratime_status pt_design_coarse_step(const pt_trajectory *trajectory, const pt_goal *goal,
                                      double *step)
{
    PT_TRY(check_first_chunk(trajectory));
    const size_t most = most_steps(trajectory);
    size_t too_few = 0;
    size_t enough = 0; /* 0 until some number of steps has met the goal */
    while (enough == 0 ? too_few < most : enough - too_few > 1) {
        /* Grow from few steps, whose trials are the cheapest, and then bisect. */
        const size_t steps =
            enough == 0 ? pt_size_min(4 * too_few + 1, most) : too_few + (enough - too_few) / 2;
        bool meets_goal = false;
        PT_TRY(try_steps(trajectory, goal, steps, &meets_goal));
        if (meets_goal) {
            enough = steps;
        } else {
            too_few = steps;
        }
    }
    *step = enough > 0 ? step_for(trajectory, enough) : 0;
    return PARATIME_OK;
}
