/* Threads that run numbered tasks.
 *
 * The thread that owns a batch works on it too, and waits only for work that another thread has
 * started. So batches may run at once, or inside each other's tasks, without deadlock. */
#ifndef PT_POOL_POOL_H
#define PT_POOL_POOL_H

#include <stdatomic.h>
#include <stdbool.h>

#include <paratime/pool.h>

#include "pool/thread.h"

/* `worker` is below pt_pool_workers, 0 on the owner's thread, and differs between tasks of one
 * batch that run at the same time. Tasks start in rising order, and run with the floating-point
 * environment and the signal mask that the owner had when it released the first. */
typedef void (*pt_task_fn)(void *data, size_t task, size_t worker);

/* Lives on the owner's stack from pt_batch_begin to pt_batch_finish. */
typedef struct pt_batch {
    /* Set by an idle thread, to ask a running task to split. Running tasks poll it, so its cache
     * line holds only what seldom changes. */
    _Alignas(64) atomic_bool split_wanted;
    paratime_pool *pool; /* NULL to run every task on the owner's thread */
    pt_task_fn run;
    void *data;

    /* The owner may set this before it releases a task. */
    bool never_blocks; /* if more threads than processors would be of no use */

    pt_thread_state owner; /* when it released the first task */

    /* Written under the pool's lock. */
    _Alignas(64) size_t released;
    size_t started, running;
    atomic_size_t changes; /* incremented when a task ends or is split off */
    struct pt_batch *next;
    bool complete;     /* whether the owner has released its last task */
    bool owner_waits;  /* for a task to end or be split off */
    bool owner_sleeps; /* while it does so */
} pt_batch;

/* Starts the threads of a pool whose settings are filled in, and returns 0 or an error number.
 * pt_pool_stop ends as many as were started. */
int pt_pool_start(paratime_pool *pool, size_t stack_bytes);
void pt_pool_stop(paratime_pool *pool);

/* From here on a NULL pool stands for the calling thread alone. */
void pt_pool_retain(paratime_pool *pool);
size_t pt_pool_workers(const paratime_pool *pool);

/* How many of them can run at once on this machine. */
size_t pt_pool_processors(const paratime_pool *pool);

/* Says that tasks will follow shortly, so that sleeping workers are awake by then. */
void pt_pool_wake(paratime_pool *pool);

/* Opens a batch with no task released yet. */
void pt_batch_begin(pt_batch *batch, paratime_pool *pool, pt_task_fn run, void *data);

/* Lets other threads start the tasks below `count`, while the owner prepares more. */
void pt_batch_release(pt_batch *batch, size_t count);

/* From a task: if a split is wanted, releases one more task and returns true. The `size` bytes
 * that describe it are first copied to its place in the array `descriptions`. */
bool pt_batch_split(pt_batch *batch, void *descriptions, const void *description, size_t size);

/* Returns when the tasks below `count`, and those split off from them, have all run. */
void pt_batch_finish(pt_batch *batch, size_t count);

/* A whole batch of `count` tasks. */
void pt_pool_run(paratime_pool *pool, size_t count, pt_task_fn run, void *data);

#endif
