/* Where and how a solve does its work, which must not change what it computes. */
#ifndef SUPPORT_PLACEMENT_H
#define SUPPORT_PLACEMENT_H

#include "support/random.h"

typedef struct placement {
    paratime_pool *pool;
    const char *kernel; /* one that this processor lacks stands for the default */
    bool batch, contexts;
    /* Gives the solver a communicator. NULL for this process alone. */
    paratime_status (*connect)(paratime_solver *solver);
} placement;

/* A placement in this process, with no pool or one of those below. */
placement placement_draw(uint64_t *rng);

/* Start and stop the pools. They have the form of a cmocka setup and teardown. */
int placement_start_pools(void **state);
int placement_stop_pools(void **state);

#endif
