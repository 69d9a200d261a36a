#include "driver/team.h"

#include <string.h>

#include "base/memory.h"
#include "driver/solver.h"

static pt_outcome agree_in_space(const pt_consensus *consensus, pt_outcome mine)
{
    pt_group *space = ((const pt_team *)consensus)->space;
    const size_t speaker = pt_group_elect(space, mine.fault);
    if (speaker < space->size) {
        pt_group_broadcast(space, speaker, &mine, sizeof mine);
    }
    return space->broken ? pt_fault_at(PT_FAULT_CANCELLED, mine.time) : mine;
}

paratime_status pt_team_open(pt_team *team, pt_group *time, pt_group *space)
{
    if (time != NULL) {
        PT_TRY(time->methods->admit("paratime_solve"));
        PT_REQUIRE_IN("paratime_solve", !atomic_exchange(&time->in_use, true),
                      "this solver's communicator is in use by another solve, whose messages would "
                      "mix with this one's; give each solve a solver of its own");
    }
    *team = (pt_team){.consensus = {agree_in_space}, .time = time, .space = space};
    return PARATIME_OK;
}

void pt_team_close(pt_team *team)
{
    if (team->time != NULL) {
        atomic_store(&team->time->in_use, false);
    }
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

/* ---- Giving a solver its groups. ---- */

/* Whether all ranks of `along` have the same place in groups `across` of the same size. */
static bool is_straight(pt_group *along, const pt_group *across)
{
    const double rank = (double)pt_group_rank(across);
    const double size = (double)pt_group_size(across);
    double largest[] = {rank, -rank, size, -size};
    pt_group_maximum(along, largest, sizeof largest / sizeof *largest);
    return largest[0] == -largest[1] && largest[2] == -largest[3];
}

static bool is_grid(const pt_team *team)
{
    const bool in_time = is_straight(team->time, team->space);
    const bool in_space = is_straight(team->space, team->time);
    double ragged = !in_time || !in_space;
    /* Twice, since in a ragged grid one turn does not lead from every process to every other. */
    pt_team_maximum(team, &ragged, 1);
    pt_team_maximum(team, &ragged, 1);
    return ragged == 0;
}

static paratime_status make_room(const char *caller, const paratime_solver *solver,
                                 const pt_team *given, size_t bytes, pt_team *kept)
{
    PT_REQUIRE_IN(caller, solver != NULL, "solver is NULL");
    kept->time = pt_allocate(1, bytes, "a communicator");
    if (kept->time == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    if (given->space != NULL) {
        kept->space = pt_allocate(1, bytes, "a communicator");
    }
    return given->space != NULL && kept->space == NULL ? PARATIME_ERR_MEMORY : PARATIME_OK;
}

static void replace(pt_group **slot, pt_group *room, const pt_group *given, size_t bytes)
{
    pt_group_release(*slot);
    *slot = room != NULL ? memcpy(room, given, bytes) : NULL;
}

paratime_status paratime_private_set_groups(const char *caller, paratime_solver *solver,
                                            pt_group *time, pt_group *space, size_t bytes,
                                            paratime_status refusal)
{
    const pt_team given = {.time = time, .space = space};
    PT_REQUIRE_IN(caller, is_grid(&given),
                  "the ranks do not form a grid; those of one time communicator must have the same "
                  "rank in space communicators of the same size, and the other way round");
    pt_team kept = {0};
    const paratime_status status = pt_team_agree(
        &given, refusal != PARATIME_OK ? refusal : make_room(caller, solver, &given, bytes, &kept));
    if (status != PARATIME_OK) {
        free(kept.time);
        free(kept.space);
        return status;
    }
    replace(&solver->settings.time, kept.time, time, bytes);
    replace(&solver->settings.space, kept.space, space, bytes);
    return PARATIME_OK;
}
