#include "comm/process_grid.h"

#include "base/error.h"

paratime_status pt_process_grid_open(pt_process_grid *processes, const char *caller, pt_comm *time,
                                     pt_comm *space)
{
    if (time != NULL) {
        PT_TRY(time->methods->check_thread(caller));
        PT_REQUIRE_IN(caller, !atomic_exchange(&time->in_use, true),
                      "this solver's communicator is in use by another solve, whose messages would "
                      "mix with this one's; give each solve a solver of its own");
    }
    *processes = (pt_process_grid){.time = time, .space = space};
    return PARATIME_OK;
}

void pt_process_grid_close(pt_process_grid *processes)
{
    if (processes->time != NULL) {
        atomic_store(&processes->time->in_use, false);
    }
}

paratime_status pt_process_grid_agree(const pt_process_grid *processes, paratime_status status)
{
    return pt_comm_agree(processes->space, "space rank",
                         pt_comm_agree(processes->time, "rank", status));
}

void pt_process_grid_maximum(const pt_process_grid *processes, double *values, size_t count)
{
    pt_comm_maximum(processes->time, values, count);
    pt_comm_maximum(processes->space, values, count);
}

/* Whether all ranks of `along` have the same rank in communicators `across` of the same size. */
static bool is_aligned(pt_comm *along, const pt_comm *across)
{
    const double rank = (double)pt_comm_rank(across);
    const double size = (double)pt_comm_size(across);
    double largest[] = {rank, -rank, size, -size};
    pt_comm_maximum(along, largest, sizeof largest / sizeof *largest);
    return largest[0] == -largest[1] && largest[2] == -largest[3];
}

bool pt_process_grid_is_rectangular(const pt_process_grid *processes)
{
    const bool in_time = is_aligned(processes->time, processes->space);
    const bool in_space = is_aligned(processes->space, processes->time);
    double ragged = !in_time || !in_space;
    /* Twice: in a ragged grid, one reduction in each direction may not reach every process. */
    pt_process_grid_maximum(processes, &ragged, 1);
    pt_process_grid_maximum(processes, &ragged, 1);
    return ragged == 0;
}

/* Compares this rank's fingerprint with that of rank 0. */
static paratime_status compare(pt_comm *comm, bool in_space, const char *caller,
                               const pt_fingerprint *fingerprint)
{
    const char *title = in_space ? "space rank" : "rank";
    double first[PT_FINGERPRINT_ENTRIES] = {0};
    for (size_t i = 0; i < fingerprint->count; i++) {
        first[i] = fingerprint->entries[i].value;
    }
    pt_comm_broadcast(comm, 0, first, sizeof first);
    for (size_t i = 0; i < fingerprint->count; i++) {
        const pt_fingerprint_entry *mine = &fingerprint->entries[i];
        if ((in_space && mine->scope == PT_SAME_IN_TIME) || mine->value == first[i]) {
            continue;
        }
        PT_REQUIRE_IN(caller, !mine->is_hash, "%ss 0 and %zu disagree on %s", title,
                      pt_comm_rank(comm), mine->name);
        return PT_FAIL(PARATIME_ERR_ARGUMENT, "%s: %ss 0 and %zu disagree on %s: %.17g and %.17g",
                       caller, title, pt_comm_rank(comm), mine->name, first[i], mine->value);
    }
    return PARATIME_OK;
}

paratime_status pt_process_grid_compare(const pt_process_grid *processes, const char *caller,
                                        const pt_fingerprint *fingerprint)
{
    const paratime_status in_space = compare(processes->space, true, caller, fingerprint);
    const paratime_status in_time = compare(processes->time, false, caller, fingerprint);
    const paratime_status mine = in_time != PARATIME_OK ? in_time : in_space;
    /* No title, since the message names its ranks already. */
    return pt_comm_agree(processes->space, NULL, pt_comm_agree(processes->time, NULL, mine));
}
