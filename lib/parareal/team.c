#include "parareal/team.h"

static pt_outcome agree_in_space(const pt_consensus *consensus, pt_outcome mine)
{
    pt_group *space = ((const pt_team *)consensus)->space;
    const size_t speaker = pt_group_elect(space, mine.fault);
    if (speaker < space->size) {
        pt_group_broadcast(space, speaker, &mine, sizeof mine);
    }
    return space->broken ? pt_fault_at(PT_FAULT_CANCELLED, mine.time) : mine;
}

pt_team pt_team_make(pt_group *time, pt_group *space)
{
    return (pt_team){.consensus = {agree_in_space}, .time = time, .space = space};
}

paratime_status pt_team_agree(const pt_team *team, paratime_status status)
{
    return pt_group_agree(team->space, "space rank", pt_group_agree(team->time, "rank", status));
}

void pt_team_maximum(const pt_team *team, double *values, size_t count)
{
    pt_group_maximum(team->time, values, count);
    pt_group_maximum(team->space, values, count);
}
