/* How libparatime-mpi gives a solver its communicators. Exported for that library of the same
 * version, and no part of the API. */
#ifndef PT_DRIVER_COMMUNICATORS_H
#define PT_DRIVER_COMMUNICATORS_H

#include <paratime/solver.h>

#include "comm/comm.h"

/* `time` and `space` are each NULL or an implementation of `bytes` bytes. On success the solver
 * takes over what they hold; otherwise that stays the caller's. All their ranks call this together,
 * and all fail if the `status` of any is a failure. */
PARATIME_API paratime_status paratime_private_set_comms(const char *caller, paratime_solver *solver,
                                                        pt_comm *time, pt_comm *space, size_t bytes,
                                                        paratime_status status);

#endif
