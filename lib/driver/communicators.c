#include "driver/communicators.h"

#include <string.h>

#include "base/memory.h"
#include "comm/process_grid.h"
#include "driver/solver.h"

static paratime_status allocate_copies(const char *caller, const paratime_solver *solver,
                                       const pt_process_grid *given, size_t bytes,
                                       pt_process_grid *copies)
{
    PT_REQUIRE_IN(caller, solver != NULL, "solver is NULL");
    copies->time = pt_allocate(1, bytes, "a communicator");
    if (copies->time == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    if (given->space != NULL) {
        copies->space = pt_allocate(1, bytes, "a communicator");
    }
    return given->space != NULL && copies->space == NULL ? PARATIME_ERR_MEMORY : PARATIME_OK;
}

static void replace(pt_comm **setting, pt_comm *copy, const pt_comm *given, size_t bytes)
{
    pt_comm_release(*setting);
    *setting = copy != NULL ? memcpy(copy, given, bytes) : NULL;
}

paratime_status paratime_private_set_comms(const char *caller, paratime_solver *solver,
                                           pt_comm *time, pt_comm *space, size_t bytes,
                                           paratime_status status)
{
    const pt_process_grid given = {.time = time, .space = space};
    PT_REQUIRE_IN(caller, pt_process_grid_is_rectangular(&given),
                  "the ranks do not form a grid; those of one time communicator must have the same "
                  "rank in space communicators of the same size, and the other way round");
    pt_process_grid copies = {0};
    if (status == PARATIME_OK) {
        status = allocate_copies(caller, solver, &given, bytes, &copies);
    }
    status = pt_process_grid_agree(&given, status);
    if (status != PARATIME_OK) {
        free(copies.time);
        free(copies.space);
        return status;
    }
    replace(&solver->settings.time, copies.time, time, bytes);
    replace(&solver->settings.space, copies.space, space, bytes);
    return PARATIME_OK;
}
