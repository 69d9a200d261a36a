/* The planner's choices: to step serially, to iterate with a plan, or to start trying plans. Pure
 * functions. */
#ifndef PT_DRIVER_PLAN_CHOICE_H
#define PT_DRIVER_PLAN_CHOICE_H

#include "driver/plan_state.h"

/* The share of the whole run's serial work that an iteration may risk while nothing is known of the
 * jumps. It is half of what all trials may lose. */
#define PT_BLIND_RISK 0.05

/* After a trial, chunks grow by at most this factor unless errors are damped. */
#define PT_MAX_GROWTH 2.0

static inline bool pt_may_step_serially(const pt_planner *planner)
{
    return planner->space.input.window == PARATIME_AUTO;
}

static inline bool pt_sets_chunks_or_window(const pt_planner *planner)
{
    const pt_plan_input *input = &planner->space.input;
    return (input->chunks == PARATIME_AUTO && input->chunk_length == 0) ||
           pt_may_step_serially(planner);
}

/* The length of a serial chunk. */
size_t pt_serial_cells(const pt_planner *planner);

/* For a stretch whose length follows from what the trials have lost. */
void pt_step_serially(pt_planner *planner, pt_serial_reason reason);

void pt_iterate_with(pt_planner *planner, const pt_plan *plan);

/* At the start, and after a serial stretch: nothing is known of the jumps. */
void pt_begin_trials(pt_planner *planner);

#endif
