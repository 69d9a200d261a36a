/* A communicator: the few exchanges between processes that a solve needs. libparatime-mpi supplies
 * the methods, so the core knows nothing of MPI. A NULL communicator is this process alone. */
#ifndef PT_COMM_COMM_H
#define PT_COMM_COMM_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/status.h>

#include "base/outcome.h"
#include "base/refcount.h"

typedef struct pt_comm pt_comm;

/* Each exchange blocks until its part is done, takes any size, and returns whether it succeeded; if
 * not, it has filled in the comm's `failure`. They are called on the thread that called the
 * library. Messages between two ranks keep their order. */
typedef struct pt_comm_methods {
    /* Fails, in the name of `caller`, if this thread may not make an exchange now. */
    paratime_status (*check_thread)(const char *caller);
    bool (*send)(pt_comm *comm, size_t to, const void *data, size_t bytes);
    bool (*receive)(pt_comm *comm, size_t from, void *data, size_t bytes);
    bool (*broadcast)(pt_comm *comm, size_t from, void *data, size_t bytes);
    /* Leaves on every rank the bitwise or of all ranks' data. */
    bool (*merge)(pt_comm *comm, void *data, size_t bytes);
    /* Leaves on every rank the largest of all ranks' values, none of which is NaN. */
    bool (*maximum)(pt_comm *comm, double *values, size_t count);
    /* Leaves on every rank the sum of all ranks' values. */
    bool (*sum)(pt_comm *comm, double *values, size_t count);
    /* Frees what the comm holds, but not the comm, on any thread and at any time. */
    void (*close)(pt_comm *comm);
} pt_comm_methods;

enum {
    PT_FAILURE_SIZE = 256
};

/* The first member of an implementation, which sets the members from `methods` to
 * `allows_threads` and zeroes the others. */
struct pt_comm {
    pt_refcount refs;
    const pt_comm_methods *methods;
    size_t rank, size;
    bool allows_threads; /* whether MPI lets the process have more than one thread */
    atomic_bool in_use;  /* by a solve */
    bool broken; /* an exchange has failed; the calls below then do nothing, and agreement fails */
    char failure[PT_FAILURE_SIZE]; /* why */
};

/* Sets this thread's message and returns `status`. Exported for libparatime-mpi of the same
 * version, and no part of the API. */
PARATIME_API paratime_status paratime_private_fail(paratime_status status, const char *message);

static inline size_t pt_comm_rank(const pt_comm *comm)
{
    return comm != NULL ? comm->rank : 0;
}

static inline size_t pt_comm_size(const pt_comm *comm)
{
    return comm != NULL ? comm->size : 1;
}

void pt_comm_retain(pt_comm *comm);
void pt_comm_release(pt_comm *comm);

/* The exchanges. On a broken communicator they do nothing, so before a receive or a broadcast the
 * caller sets `data` to a value that ends its loop. */
void pt_comm_send(pt_comm *comm, size_t to, const void *data, size_t bytes);
void pt_comm_receive(pt_comm *comm, size_t from, void *data, size_t bytes);
void pt_comm_broadcast(pt_comm *comm, size_t from, void *data, size_t bytes);
void pt_comm_merge(pt_comm *comm, void *data, size_t bytes);
void pt_comm_maximum(pt_comm *comm, double *values, size_t count);
void pt_comm_sum(pt_comm *comm, double *values, size_t count);

/* Gives all ranks the most severe of their outcomes; a cancellation if the communicator is broken.
 */
pt_outcome pt_comm_worst(pt_comm *comm, pt_outcome mine);

/* If any rank has failed, gives all the status and the message of one of them. Unless `title` is
 * NULL or all failed alike, the message then names that rank, as "(on `title` 3)". */
paratime_status pt_comm_agree(pt_comm *comm, const char *title, paratime_status status);

#endif
