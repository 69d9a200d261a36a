/** @file
 * Worker threads. */
#ifndef PARATIME_POOL_H
#define PARATIME_POOL_H

#include <stddef.h>

#include <paratime/status.h>

PARATIME_BEGIN_DECLS

/** Persistent threads that any number of solves may share, at once or nested. Idle workers sleep,
 * and block the signals that are sent to the process. In the child of a fork a pool has no
 * threads, and its work runs on the calling thread. */
typedef struct paratime_pool paratime_pool;

/** A pool of at most 4096 `workers`, counting the calling thread. 0 means the CPUs that this
 * process may use, by its affinity mask and its cgroup's quota. #PARATIME_ERR_SYSTEM if a thread
 * cannot be started. */
PARATIME_API paratime_status paratime_pool_create(paratime_pool **out, size_t workers);

/** The number of workers, counting the calling thread. */
PARATIME_API size_t paratime_pool_workers(const paratime_pool *pool);

/** Gives up the caller's reference; the threads end with the last one. NULL is allowed. */
PARATIME_API void paratime_pool_destroy(paratime_pool *pool);

PARATIME_END_DECLS

#endif
