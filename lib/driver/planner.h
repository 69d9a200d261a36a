/* Chooses how long the chunks are and how many are in flight, where the user has not.
 *
 * It sees only counts of work, so a run repeats exactly. Work is in evaluations of one equation. */
#ifndef PT_DRIVER_PLANNER_H
#define PT_DRIVER_PLANNER_H

#include "base/grid.h"
#include "driver/batch_stats.h"
#include "propagator/propagator.h"

/* What the choice starts from. It is the same on every rank. */
typedef struct pt_plan_input {
    double t0, t1;
    size_t chunks, window; /* either may be PARATIME_AUTO */
    pt_traits fine, coarse;
    size_t dim;
    size_t workers;    /* over all ranks */
    bool one_crossing; /* whether the chunks are the serial pieces of one crossing of the span */
    bool retires_by_jumps; /* as in pt_criterion_ops */
} pt_plan_input;

typedef struct pt_planner {
    pt_plan_input input;
    pt_grid grid;
    size_t capacity; /* no window is wider */

    /* The present choice. */
    size_t window, cells;
    size_t intake; /* the most chunks that enter the window at once */
    bool serial;
    bool start_over; /* whether the chunks in flight are not worth keeping */

    /* The time that the coarse pass takes for a chunk, over that which one more lane costs a
     * worker. */
    double coarse_pass_ratio;

    size_t quantum;     /* chunks are multiples of this many cells */
    double cell_work;   /* of the fine propagator for each cell, as last seen; 0 if unknown */
    double coarse_work; /* of the coarse one for each cell, as declared; 0 if unknown */
    int rung, lowest_rung, highest_rung;
    pt_batch_stats trial; /* since the last choice */
    double trial_cost;    /* of those batches, by the model */
    double excess;        /* recent solves for each chunk at this rung, beyond the usual */
    bool losing;          /* whether the last trial did not beat serial stepping */
    double serial_work_left;
    double patience; /* how many times its cost a failed trial is followed by serial work */
} pt_planner;

/* Adds the part of the input that no other object answers for. */
void pt_plan_input_fingerprint(const pt_plan_input *input, pt_fingerprint *fingerprint);

pt_planner pt_planner_make(const pt_plan_input *input);

/* Whether the chunks or the window are automatic. */
bool pt_planner_adapts(const pt_planner *planner);

/* Whether the window holds every chunk from the start. */
bool pt_planner_is_classic(const pt_planner *planner);

/* How many chunks a window that holds `held` should now have. `cells_left` lie after its head. */
size_t pt_planner_fill(const pt_planner *planner, size_t held, size_t cells_left);

/* Learns from one batch, and may change the choice. */
void pt_planner_observe(pt_planner *planner, const pt_batch_stats *batch);

#endif
