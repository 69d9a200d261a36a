/* What the suites of the pool share. */
#ifndef POOL_ON_WORKER_H
#define POOL_ON_WORKER_H

#include <sched.h>

#include "support/check.h"

/* Calls `run` once, in a task that one of the pool's own threads takes. */
void on_worker(paratime_pool *pool, void (*run)(void *data), void *data);

/* Returns this thread's mask, and gives two of its CPUs. Skips the test if it has only one. */
cpu_set_t two_cpus(size_t cpus[2]);

cpu_set_t only_cpu(size_t cpu);

/* `cpus`, or the quota of this machine's cgroup if that is less. */
size_t within_quota(size_t cpus);

#endif
