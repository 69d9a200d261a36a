/* Chooses how long the chunks are and how many are in flight, where the user has not.
 *
 * It sees only counts of work, so a run repeats exactly. Work is in evaluations of one equation. */
#ifndef PT_DRIVER_PLANNER_H
#define PT_DRIVER_PLANNER_H

#include "base/grid.h"
#include "propagator/propagator.h"

/* What the choice starts from. It is the same on every rank. */
typedef struct pt_situation {
    double t0, t1;
    size_t chunks, window; /* either may be PARATIME_AUTO */
    pt_traits fine, coarse;
    size_t dim;
    size_t workers; /* over all ranks */
    bool by_jumps;  /* whether each chunk retires as soon as the jumps before it have closed */
} pt_situation;

/* What one or more batches did. */
typedef struct pt_tally {
    size_t batches;
    size_t solves;                 /* of chunks, which covered */
    double cells;                  /* this many cells */
    double fine_work, coarse_work; /* 0 where a propagator does not count it */
    double lost_work;              /* on the costliest guess that ran into its limit */
    size_t retired;                /* chunks, which had taken */
    size_t retired_solves;         /* this many solves between them */
    double log_growth;             /* the sum of log(secant), */
    double growth_time;            /* over chunks of this total length */
} pt_tally;

typedef struct pt_planner {
    pt_situation given;
    pt_grid grid;
    size_t capacity; /* no window is wider */

    /* The present choice. */
    size_t window, cells;
    size_t intake; /* the most chunks that enter the window at once */
    bool serial;
    bool start_over; /* whether the chunks in flight are not worth keeping */

    /* The time that the sweep takes for a chunk, over that which one more lane costs a worker. */
    double sweep_ratio;

    size_t quantum;     /* chunks are multiples of this many cells */
    double cell_work;   /* of the fine propagator for each cell, as last seen; 0 if unknown */
    double coarse_work; /* for each cell, as declared; likewise */
    int level, lowest_level, highest_level;
    pt_tally trial;    /* since the last choice */
    double trial_cost; /* of those batches, by the model */
    double excess;     /* recent solves for each chunk at this level, beyond the usual */
    bool losing;       /* whether the last trial did not beat serial stepping */
    double serial_work_left;
    double patience; /* how many times its cost a failed trial is followed by serial work */
} pt_planner;

pt_planner pt_planner_make(const pt_situation *given);

/* Whether anything is left to it. */
bool pt_planner_adapts(const pt_planner *planner);

/* Whether the window holds every chunk from the start. */
bool pt_planner_is_classic(const pt_planner *planner);

/* How many chunks a window that holds `held` should now have. `cells_left` lie after its head. */
size_t pt_planner_fill(const pt_planner *planner, size_t held, size_t cells_left);

/* Learns from one batch, and may change the choice. */
void pt_planner_observe(pt_planner *planner, const pt_tally *batch);

#endif
