/* All the processes of one call: a grid of time ranks by space ranks. Time ranks hold different
 * chunks, and space ranks different parts of the same states. Without MPI it is one process. */
#ifndef PT_COMM_PROCESS_GRID_H
#define PT_COMM_PROCESS_GRID_H

#include "base/fingerprint.h"
#include "base/outcome.h"
#include "comm/comm.h"

/* The time rank that calls the user's output and criterion. */
enum {
    PT_ROOT = 0
};

typedef struct pt_process_grid {
    pt_comm *time, *space; /* borrowed; either may be NULL, but `time` only if both are */
} pt_process_grid;

/* Fills the zeroed `processes` and reserves its communicators for one call. A failure is not shared
 * with other processes, since it means that this one may not communicate. */
paratime_status pt_process_grid_open(pt_process_grid *processes, const char *caller, pt_comm *time,
                                     pt_comm *space);
void pt_process_grid_close(pt_process_grid *processes);

static inline bool pt_process_grid_is_root(const pt_process_grid *processes)
{
    return pt_comm_rank(processes->time) == PT_ROOT;
}

static inline bool pt_process_grid_splits_states(const pt_process_grid *processes)
{
    return pt_comm_size(processes->space) > 1;
}

static inline size_t pt_process_grid_size(const pt_process_grid *processes)
{
    return pt_comm_size(processes->time) * pt_comm_size(processes->space);
}

/* ---- Collective calls: every process makes them at the same point. ---- */

/* If any process has failed, gives all the same status and message. Whatever can fail on one
 * process alone passes through this before the next exchange. */
paratime_status pt_process_grid_agree(const pt_process_grid *processes, paratime_status status);

/* Replaces each value by the largest over all processes. */
void pt_process_grid_maximum(const pt_process_grid *processes, double *values, size_t count);

/* Whether the communicators really form a grid. */
bool pt_process_grid_is_rectangular(const pt_process_grid *processes);

/* PARATIME_ERR_ARGUMENT, naming the first entry that differs, unless all have this fingerprint. */
paratime_status pt_process_grid_compare(const pt_process_grid *processes, const char *caller,
                                        const pt_fingerprint *fingerprint);

/* The worst outcome among the space ranks, which alone make this call. */
static inline pt_outcome pt_process_grid_worst(const pt_process_grid *processes, pt_outcome mine)
{
    return pt_process_grid_splits_states(processes) ? pt_comm_worst(processes->space, mine) : mine;
}

#endif
