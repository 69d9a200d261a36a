/* Chooses the chunks, the window and the coarse propagator, where the user has not.
 *
 * It runs a plan for a trial, fits the cost model to what that showed, and takes the plan that the
 * model then likes best, or steps serially for a while. It keeps account of what iterating has lost
 * against serial stepping, and risks only a small part of the whole run.
 *
 * A planner is a plain value, and each function here depends on its arguments alone. It sees counts
 * of work and never a clock, so a run repeats exactly. */
#ifndef PT_DRIVER_PLANNER_H
#define PT_DRIVER_PLANNER_H

#include "driver/plan_state.h"

pt_planner pt_planner_make(const pt_plan_input *input);

/* Whether anything is left to it. */
bool pt_planner_adapts(const pt_planner *planner);

/* Whether it will step serially throughout, and so needs no coarse propagator. */
bool pt_planner_never_iterates(const pt_planner *planner);

/* Whether the window holds every chunk from the start. */
bool pt_planner_is_classic(const pt_planner *planner);

/* How many chunks a window that holds `held` should now have. */
size_t pt_planner_fill(const pt_planner *planner, size_t held);

/* The time of a chunk's coarse solve, over that which one more lane costs a worker. */
double pt_planner_arrival_ratio(const pt_planner *planner);

/* The work after which a fine solve from a guess has cost more than the run can risk. May be
 * infinite. */
double pt_planner_guess_limit(const pt_planner *planner);

/* Learns from one iteration, and may change the choice. */
void pt_planner_observe(pt_planner *planner, const pt_batch_stats *batch);

/* ---- A rehearsal tries the coarse methods on a short stretch from the head. ---- */

typedef struct pt_rehearsal_task {
    double cells;         /* its length */
    double max_time;      /* that its coarse solves may take */
    double implicit_time; /* that the first implicit one may take, whatever the others have */
    double longest_explicit_step; /* as in pt_planner */
} pt_rehearsal_task;

typedef struct pt_rehearsal_result {
    pt_coarse_model methods[PT_MAX_COARSE_METHODS];
    double error_floor, mismatch; /* as in pt_cost_model */
    bool diffusive;               /* as in pt_cost_model */
    double fine_work;             /* over the stretch */
    double time;                  /* that it all took */
} pt_rehearsal_result;

pt_rehearsal_task pt_planner_rehearsal(const pt_planner *planner);
void pt_planner_rehearsed(pt_planner *planner, const pt_rehearsal_result *result);

#endif
