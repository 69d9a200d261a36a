/* What one or more iterations did, for the planner. It is the same on every rank. */
#ifndef PT_DRIVER_BATCH_STATS_H
#define PT_DRIVER_BATCH_STATS_H

#include <stddef.h>

typedef struct pt_batch_stats {
    size_t batches;
    size_t solves;                 /* the fine solves up to the first that failed */
    double cells;                  /* of the grid that those covered */
    double fine_work, coarse_work; /* on those chunks; 0 where a propagator does not count it */
    double lost_work;              /* on the costliest guess that ran into its work limit */
    size_t retired;                /* the chunks that retired */
    size_t retired_solves;         /* the fine solves that those had taken in all */
    double log_growth;             /* the sum of log(secant) over the chunks that had one */
    double growth_time;            /* the total length of those chunks */
} pt_batch_stats;

#endif
