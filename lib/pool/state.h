/* What a pool holds. settings.c decides its size and CPUs, and pool.c runs it. */
#ifndef PT_POOL_STATE_H
#define PT_POOL_STATE_H

#include <pthread.h>
#include <stdatomic.h>

#include <paratime/pool.h>

#include "base/memory.h"
#include "base/refcount.h"

typedef struct pt_worker {
    paratime_pool *pool;
    size_t index;
    pthread_t thread;
    double last_move; /* see pt_leave_processor */
} pt_worker;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps cache lines apart */
struct paratime_pool {
    pt_refcount refs;
    size_t workers;
    size_t threads_started;
    size_t processors; /* how many workers can run at once */
    unsigned forks;    /* of the process in which the threads run */
    atomic_bool spins, migrates;
    pt_worker *threads;

    _Alignas(PT_CACHE_LINE) pthread_mutex_t lock;
    struct pt_batch *batches;
    size_t spinning;
    int owner_processor; /* where the last task was released */
    bool closing;
    pthread_cond_t work_released;
    pthread_cond_t batch_changed;

    /* Changes, under the lock, whenever a spinning worker should look for work. */
    _Alignas(PT_CACHE_LINE) atomic_size_t epoch;
};

#endif
