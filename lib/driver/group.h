/* A group of processes, as the iteration needs it. libparatime-mpi supplies the methods; the core
 * knows nothing of MPI. A NULL group is this process alone. */
#ifndef PT_DRIVER_GROUP_H
#define PT_DRIVER_GROUP_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/solver.h>

#include "base/refcount.h"

typedef struct pt_group pt_group;

/* Each exchange blocks until its part is done, takes any size, and returns whether it succeeded; if
 * not, it has filled in the group's `failure`. They are called on the thread that called the
 * library. Messages between two ranks keep their order. */
typedef struct pt_group_methods {
    /* Fails, in the name of `caller`, if this thread may not make an exchange now. */
    paratime_status (*admit)(const char *caller);
    bool (*send)(pt_group *group, size_t to, const void *data, size_t bytes);
    bool (*receive)(pt_group *group, size_t from, void *data, size_t bytes);
    bool (*broadcast)(pt_group *group, size_t from, void *data, size_t bytes);
    /* Leaves on every rank the bitwise or of all ranks' data. */
    bool (*merge)(pt_group *group, void *data, size_t bytes);
    /* Leaves on every rank the largest of all ranks' values, none of which is NaN. */
    bool (*maximum)(pt_group *group, double *values, size_t count);
    /* Leaves on every rank the sum of all ranks' values. */
    bool (*sum)(pt_group *group, double *values, size_t count);
    /* Frees what the group holds, but not the group, on any thread and at any time. */
    void (*close)(pt_group *group);
} pt_group_methods;

enum {
    PT_FAILURE_SIZE = 256
};

/* The first member of an implementation, which sets the members from `methods` to
 * `allows_threads` and zeroes the others. */
struct pt_group {
    pt_refcount refs;
    const pt_group_methods *methods;
    size_t rank, size;
    bool allows_threads; /* whether the process may run any beside the one that communicates */
    atomic_bool in_use;  /* by a solve */
    bool broken; /* an exchange has failed; the calls below then do nothing, and agreement fails */
    char failure[PT_FAILURE_SIZE]; /* why */
};

/* ---- Exported for libparatime-mpi of the same version, and no part of the API. ---- */

/* Gives the solver groups of ranks that hold different chunks, and different parts of each state.
 * Each is NULL or an implementation of `bytes` bytes, which is moved on success and else stays the
 * caller's. All their ranks call this together, and fail together if any brings a `refusal`. */
PARATIME_API paratime_status paratime_private_set_groups(const char *caller,
                                                         paratime_solver *solver, pt_group *time,
                                                         pt_group *space, size_t bytes,
                                                         paratime_status refusal);

/* Sets this thread's message and returns `status`. */
PARATIME_API paratime_status paratime_private_fail(paratime_status status, const char *message);

/* ---- For the core. ---- */

static inline size_t pt_group_rank(const pt_group *group)
{
    return group != NULL ? group->rank : 0;
}

static inline size_t pt_group_size(const pt_group *group)
{
    return group != NULL ? group->size : 1;
}

void pt_group_retain(pt_group *group);
void pt_group_release(pt_group *group);

/* What is received or broadcast starts as a value that ends the exchange, in case it never comes.
 */
void pt_group_send(pt_group *group, size_t to, const void *data, size_t bytes);
void pt_group_receive(pt_group *group, size_t from, void *data, size_t bytes);
void pt_group_broadcast(pt_group *group, size_t from, void *data, size_t bytes);
void pt_group_merge(pt_group *group, void *data, size_t bytes);
void pt_group_maximum(pt_group *group, double *values, size_t count);
void pt_group_sum(pt_group *group, double *values, size_t count);

/* The lowest rank among those with the highest `grade`, or the group's size if all grades are 0. */
size_t pt_group_elect(pt_group *group, unsigned grade);

/* If any rank has failed, gives all the status and the message of one of them. Unless `title` is
 * NULL or all failed alike, the message then names that rank by it. */
paratime_status pt_group_agree(pt_group *group, const char *title, paratime_status status);

#endif
