/** @file
 * Worker threads. */
#ifndef PARATIME_POOL_H
#define PARATIME_POOL_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/status.h>

PARATIME_BEGIN_DECLS

/** Persistent threads that any number of solves may share, at once or nested. Idle workers sleep,
 * and block the signals that are sent to the process. A worker runs a callback with the rounding
 * mode, the flush-to-zero modes and the signal mask of the thread that called the library, so a
 * program that the callback starts inherits that mask. In the child of a fork a pool has no
 * threads, and its work runs on the calling thread. */
typedef struct paratime_pool paratime_pool;

/** A pool of at most 4096 `workers`, counting the calling thread. 0 means the CPUs that this
 * process may use, by its affinity mask and its cgroup's quota. That mask is the calling thread's,
 * unless an OpenMP runtime has bound the thread to one of its places: then it is the mask that the
 * runtime started with. #PARATIME_ERR_SYSTEM if a thread cannot be started. */
PARATIME_API paratime_status paratime_pool_create(paratime_pool **out, size_t workers);

/** The same, with a stack size and CPUs for the threads that it starts. The calling thread keeps
 * its own of both.
 *
 * `stack_bytes` is at least 256 KiB, and has to hold thread-local variables too. 0 means the
 * default: the process's stack limit but at least 32 MiB, or 256 MiB if it has no limit. Under a
 * limit on the address space or on data, the default shrinks towards the system's own, so that the
 * stacks take an eighth of that limit.
 *
 * Each thread may run on any of the `cpu_count` distinct `cpus`, which are numbered as for
 * `sched_setaffinity` and may lie outside the caller's mask. 0 `workers` then means one for each,
 * within the cgroup's quota. A CPU that is absent, offline or outside the process's cpuset is
 * #PARATIME_ERR_ARGUMENT. A `cpu_count` of 0 means the default, and `cpus` is not read. */
PARATIME_API paratime_status paratime_pool_create_with(paratime_pool **out, size_t workers,
                                                       size_t stack_bytes, size_t cpu_count,
                                                       const size_t *cpus);

/** Whether a thread that waits, for work or for a worker, first spins for a fraction of a
 * millisecond. Without that it sleeps at once, which frees its CPU but slows short batches. Safe
 * from any thread, and during a solve. Default: true. */
PARATIME_API paratime_status paratime_pool_set_spinning(paratime_pool *pool, bool spinning);

/** Whether a worker that is about to spin on the calling thread's CPU moves to another of its CPUs,
 * by narrowing its affinity mask for a moment. Without that, or without spinning, no mask changes
 * after the pool is created. Safe from any thread, and during a solve. Default: true. */
PARATIME_API paratime_status paratime_pool_set_migration(paratime_pool *pool, bool migration);

/** The number of workers, counting the calling thread. */
PARATIME_API size_t paratime_pool_workers(const paratime_pool *pool);

/** Gives up the caller's reference; the threads end with the last one. NULL is allowed. */
PARATIME_API void paratime_pool_destroy(paratime_pool *pool);

PARATIME_END_DECLS

#endif
