/* All the processes of one solve: a grid of time ranks by space ranks. Without MPI it is one. */
#ifndef PT_DRIVER_TEAM_H
#define PT_DRIVER_TEAM_H

#include "driver/group.h"
#include "propagator/stepper.h"

/* The time rank that calls the user's output and criterion. */
enum {
    PT_ROOT = 0
};

typedef struct pt_team {
    pt_consensus consensus; /* among the space ranks */
    pt_group *time, *space; /* borrowed; either may be NULL, but `time` only if both are */
} pt_team;

/* Fills the zeroed `team` and reserves its groups for one solve. A failure is this process's alone,
 * since it may not communicate. */
paratime_status pt_team_open(pt_team *team, pt_group *time, pt_group *space);
void pt_team_close(pt_team *team);

static inline bool pt_team_shares_states(const pt_team *team)
{
    return pt_group_size(team->space) > 1;
}

/* The worst outcome among the ranks that share a state. */
static inline pt_outcome pt_team_outcome(const pt_team *team, pt_outcome mine)
{
    return pt_team_shares_states(team) ? team->consensus.agree(&team->consensus, mine) : mine;
}

/* Every process calls this at the same point, and all get the same status and message. Whatever
 * can fail on one process alone passes through it before the next exchange. */
paratime_status pt_team_agree(const pt_team *team, paratime_status status);

/* The largest values over all processes. */
void pt_team_maximum(const pt_team *team, double *values, size_t count);

#endif
