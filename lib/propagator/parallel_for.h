/* Threads for a stepper's own use. exec/ supplies them, so that propagators need not know pools. */
#ifndef PT_PROPAGATOR_PARALLEL_FOR_H
#define PT_PROPAGATOR_PARALLEL_FOR_H

#include <stddef.h>

#include <paratime/pool.h>

/* The functions of pool/pool.h that a stepper needs. */
typedef struct pt_parallel_for_methods {
    /* Returns when `task` has run for each index below `count`. */
    void (*run)(paratime_pool *pool, size_t count,
                void (*task)(void *data, size_t index, size_t worker), void *data);
    size_t (*workers)(const paratime_pool *pool);
    void (*retain)(paratime_pool *pool);
    void (*release)(paratime_pool *pool);
} pt_parallel_for_methods;

/* Zero is the calling thread alone. */
typedef struct pt_parallel_for {
    const pt_parallel_for_methods *methods;
    paratime_pool *pool; /* retained */
} pt_parallel_for;

/* Makes `*to` share the threads of `from`, and gives up those that it had. */
static inline void pt_parallel_for_assign(pt_parallel_for *to, pt_parallel_for from)
{
    if (from.pool != NULL) {
        from.methods->retain(from.pool);
    }
    if (to->pool != NULL) {
        to->methods->release(to->pool);
    }
    *to = from;
}

static inline size_t pt_parallel_for_workers(pt_parallel_for threads)
{
    return threads.pool != NULL ? threads.methods->workers(threads.pool) : 1;
}

#endif
