#include "pool/pool.h"

#include <string.h>

#include "pool/affinity.h"
#include "pool/spin.h"
#include "pool/state.h"

enum {
    LOCK_ATTEMPTS = 200
};

/* Waking a thread takes tens of microseconds and a batch may last less than a hundred, so a thread
 * that runs out of work watches for more for this long before it sleeps. */
static const double spin_seconds = 500e-6;

/* Splitting a task costs a microsecond or two, so a thread asks for it only after this long. */
static const double grace_seconds = 2e-6;

static atomic_uint forks;

static void count_fork(void)
{
    atomic_fetch_add(&forks, 1);
}

static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, count_fork);
}

static bool has_threads(const paratime_pool *pool)
{
    return pool != NULL && pool->threads_started > 0 &&
           pool->forks == atomic_load_explicit(&forks, memory_order_relaxed);
}

static bool spins(const paratime_pool *pool)
{
    return atomic_load_explicit(&pool->spins, memory_order_relaxed);
}

/* The lock is held for moments only, far less than it takes to sleep on it. */
static void lock(paratime_pool *pool)
{
    for (int attempt = 0; attempt < LOCK_ATTEMPTS && spins(pool); attempt++) {
        if (pthread_mutex_trylock(&pool->lock) == 0) {
            return;
        }
        pt_pause();
    }
    pthread_mutex_lock(&pool->lock);
}

static void unlock(paratime_pool *pool)
{
    pthread_mutex_unlock(&pool->lock);
}

static pt_batch *batch_with_work(const paratime_pool *pool)
{
    pt_batch *batch = pool->batches;
    while (batch != NULL && batch->started == batch->released) {
        batch = batch->next;
    }
    return batch;
}

/* From here on, what takes a pool or a batch and is not exported is called with the lock held. */

/* Whether all that is left of the batch is running. */
static bool is_draining(const pt_batch *batch)
{
    return batch->complete && batch->started == batch->released && batch->running > 0;
}

/* Unless the threads that run already fill the processors. */
static void ask_to_split(pt_batch *batch)
{
    if (is_draining(batch) && batch->running < batch->pool->processors) {
        atomic_store_explicit(&batch->split_wanted, true, memory_order_relaxed);
    }
}

/* Spins without the lock for up to `seconds`, and returns whether `*word` changed. */
static bool watch(paratime_pool *pool, const atomic_size_t *word, double seconds)
{
    if (!spins(pool)) {
        return false;
    }
    const size_t value = atomic_load_explicit(word, memory_order_relaxed);
    unlock(pool);
    pt_spin(word, value, seconds);
    lock(pool);
    return atomic_load_explicit(word, memory_order_relaxed) != value;
}

static void notify_owner(pt_batch *batch)
{
    atomic_fetch_add_explicit(&batch->changes, 1, memory_order_relaxed);
    if (batch->owner_sleeps) {
        pthread_cond_broadcast(&batch->pool->batch_changed);
    }
}

static void run_task(pt_batch *batch, size_t index)
{
    paratime_pool *pool = batch->pool;
    const size_t task = batch->started++;
    batch->running++;
    unlock(pool);
    if (index == 0) {
        batch->run(batch->data, task, index);
    } else {
        /* The signals are blocked again before the owner can return, and perhaps wait for one. */
        pt_thread_adopt(&batch->owner);
        batch->run(batch->data, task, index);
        pt_block_signals();
    }
    lock(pool);
    batch->running--;
    notify_owner(batch);
}

/* Returns whether the epoch has changed, so that there may be work. */
static bool spin_for_work(pt_worker *self)
{
    paratime_pool *pool = self->pool;
    const size_t epoch = atomic_load_explicit(&pool->epoch, memory_order_relaxed);
    if (spins(pool) && atomic_load_explicit(&pool->migrates, memory_order_relaxed) &&
        pt_shares_processor(pool->owner_processor, self->last_move)) {
        unlock(pool);
        self->last_move = pt_leave_processor();
        lock(pool);
        if (atomic_load_explicit(&pool->epoch, memory_order_relaxed) != epoch) {
            return true;
        }
    }
    if (pool->batches != NULL && is_draining(pool->batches)) {
        if (watch(pool, &pool->epoch, grace_seconds)) {
            return true;
        }
        for (pt_batch *batch = pool->batches; batch != NULL; batch = batch->next) {
            ask_to_split(batch);
        }
    }
    return watch(pool, &pool->epoch, spin_seconds);
}

static void wait_for_work(pt_worker *self)
{
    paratime_pool *pool = self->pool;
    bool changed = false;
    /* More would take a processor from the owner of a batch. */
    if (pool->spinning + 1 < pool->processors) {
        pool->spinning++;
        changed = spin_for_work(self);
        pool->spinning--;
    }
    if (!changed) {
        pthread_cond_wait(&pool->work_released, &pool->lock);
    }
}

static void *work(void *argument)
{
    pt_worker *self = argument;
    paratime_pool *pool = self->pool;
    lock(pool);
    while (!pool->closing) {
        pt_batch *batch = batch_with_work(pool);
        if (batch != NULL) {
            run_task(batch, self->index);
        } else {
            wait_for_work(self);
        }
    }
    unlock(pool);
    return NULL;
}

/* Calls workers for `tasks` new tasks. */
static void announce(paratime_pool *pool, size_t tasks)
{
    atomic_fetch_add_explicit(&pool->epoch, 1, memory_order_release);
    for (size_t i = pool->spinning; i < pt_size_min(tasks, pool->threads_started); i++) {
        pthread_cond_signal(&pool->work_released);
    }
}

/* The same for a batch, whose owner is busy too. */
static void announce_for(const pt_batch *batch, size_t tasks)
{
    const size_t spare = batch->pool->processors - 1;
    announce(batch->pool, batch->never_blocks
                              ? pt_size_min(tasks, spare - pt_size_min(batch->running, spare))
                              : tasks);
}

void pt_pool_wake(paratime_pool *pool)
{
    if (has_threads(pool) && spins(pool)) {
        lock(pool);
        announce(pool, pool->processors - 1);
        unlock(pool);
    }
}

void pt_batch_begin(pt_batch *batch, paratime_pool *pool, pt_task_fn run, void *data)
{
    *batch = (pt_batch){.pool = has_threads(pool) ? pool : NULL, .run = run, .data = data};
}

/* Takes the lock. Before the first task is released, notes what its workers will need to adopt. */
static void lock_to_release(pt_batch *batch)
{
    if (batch->released == 0) {
        pt_thread_state_get(&batch->owner);
    }
    lock(batch->pool);
}

/* A batch is on the pool's list once it has released a task. */
static void release(pt_batch *batch, size_t count)
{
    if (batch->released == 0) {
        batch->next = batch->pool->batches;
        batch->pool->batches = batch;
    }
    batch->released = count;
    batch->pool->owner_processor = pt_current_processor();
}

void pt_batch_release(pt_batch *batch, size_t count)
{
    if (batch->pool != NULL && count > batch->released) {
        lock_to_release(batch);
        release(batch, count);
        announce_for(batch, count - batch->started);
        unlock(batch->pool);
    }
}

static void unlist(pt_batch *batch)
{
    pt_batch **link = &batch->pool->batches;
    while (*link != batch) {
        link = &(*link)->next;
    }
    *link = batch->next;
}

bool pt_batch_split(pt_batch *batch, void *descriptions, const void *description, size_t size)
{
    lock(batch->pool);
    const bool split_wanted = atomic_load_explicit(&batch->split_wanted, memory_order_relaxed);
    if (split_wanted) {
        memcpy((char *)descriptions + batch->released++ * size, description, size);
        atomic_store_explicit(&batch->split_wanted, false, memory_order_relaxed);
        notify_owner(batch);
        /* An owner that waits will take it, and a further thread might have no processor. */
        announce(batch->pool, batch->owner_waits ? 0 : 1);
    }
    unlock(batch->pool);
    return split_wanted;
}

static void wait_for_change(pt_batch *batch)
{
    paratime_pool *pool = batch->pool;
    if (watch(pool, &batch->changes, grace_seconds)) {
        return;
    }
    ask_to_split(batch);
    if (!watch(pool, &batch->changes, spin_seconds)) {
        batch->owner_sleeps = true;
        pthread_cond_wait(&pool->batch_changed, &pool->lock);
        batch->owner_sleeps = false;
    }
}

void pt_batch_finish(pt_batch *batch, size_t count)
{
    paratime_pool *pool = batch->pool;
    if (pool == NULL || (count <= 1 && batch->released == 0)) {
        for (size_t task = 0; task < count; task++) {
            batch->run(batch->data, task, 0);
        }
        return;
    }
    lock_to_release(batch);
    if (count > batch->released) {
        release(batch, count);
        announce_for(batch, count - batch->started - 1);
    }
    batch->complete = true;
    while (batch->started < batch->released || batch->running > 0) {
        if (batch->started < batch->released) {
            run_task(batch, 0);
        } else {
            batch->owner_waits = true;
            wait_for_change(batch);
            batch->owner_waits = false;
        }
    }
    unlist(batch);
    unlock(pool);
}

void pt_pool_run(paratime_pool *pool, size_t count, pt_task_fn run, void *data)
{
    pt_batch batch;
    pt_batch_begin(&batch, pool, run, data);
    pt_batch_finish(&batch, count);
}

int pt_pool_start(paratime_pool *pool, size_t stack_bytes)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    pool->owner_processor = -1;
    pool->forks = atomic_load(&forks);
    pool->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    pool->work_released = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    pool->batch_changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    int error = 0;
    while (error == 0 && pool->threads_started + 1 < pool->workers) {
        pt_worker *next = &pool->threads[pool->threads_started];
        *next = (pt_worker){.pool = pool, .index = pool->threads_started + 1};
        error = pt_thread_start(&next->thread, stack_bytes, work, next);
        pool->threads_started += error == 0;
    }
    return error;
}

void pt_pool_retain(paratime_pool *pool)
{
    if (pool != NULL) {
        pt_retain(&pool->refs);
    }
}

size_t pt_pool_workers(const paratime_pool *pool)
{
    return pool != NULL ? pool->workers : 1;
}

size_t pt_pool_processors(const paratime_pool *pool)
{
    return pool != NULL ? pool->processors : 1;
}

void pt_pool_stop(paratime_pool *pool)
{
    if (!has_threads(pool)) {
        return;
    }
    lock(pool);
    pool->closing = true;
    atomic_fetch_add(&pool->epoch, 1);
    pthread_cond_broadcast(&pool->work_released);
    unlock(pool);
    for (size_t i = 0; i < pool->threads_started; i++) {
        pthread_join(pool->threads[i].thread, NULL);
    }
    pthread_cond_destroy(&pool->batch_changed);
    pthread_cond_destroy(&pool->work_released);
    pthread_mutex_destroy(&pool->lock);
}
