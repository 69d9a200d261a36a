/* What one or more iterations did, for the planner. It is the same on every rank. */
#ifndef PT_DRIVER_BATCH_STATS_H
#define PT_DRIVER_BATCH_STATS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct pt_batch_stats {
    size_t batches;
    size_t solves;                 /* the fine solves up to the first that failed */
    bool cut;                      /* whether a failed guess kept chunks of the window unsolved */
    double cells;                  /* of the grid that the solved chunks covered */
    double fine_work, coarse_work; /* on those chunks; 0 where a propagator does not count it */
    double longest_work;   /* the fine work of the costliest of them, summed over the batches */
    double testing_work;   /* on the fine solves that the criterion took */
    double lost_work;      /* on the costliest guess that failed */
    size_t directions;     /* as in pt_iteration; of the latest batch */
    size_t retired;        /* the chunks that retired */
    double retired_cells;  /* that those covered */
    size_t retired_solves; /* the fine solves that those had taken in all */

    /* Of the jumps at the ends of chunks that were solved for the first time. */
    size_t first_jumps;
    double first_excess;   /* the largest, in tolerances */
    double first_relative; /* the largest, over the size of the state */
    bool blown_up; /* whether the coarse propagator has, in one of those guesses; not summed */

    /* Sums over the chunks that were solved again. A chunk's jump is |DF - DG| times its update. */
    double later_jumps, updates;
    double log_growth;   /* of log(secant), where there was one */
    double growth_time;  /* the total length of the chunks that had one */
    double tracked_time; /* how far from the head the last guesses had lost the solution; 0 if they
                            had not */
} pt_batch_stats;

#endif
