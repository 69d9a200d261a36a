/* Reference counts of handles. */
#ifndef PT_BASE_REFCOUNT_H
#define PT_BASE_REFCOUNT_H

#include <stdatomic.h>
#include <stdbool.h>

/* Counts the references beyond the first, so a zeroed handle has one owner. */
typedef struct pt_refcount {
    atomic_size_t others;
} pt_refcount;

static inline void pt_retain(pt_refcount *refs)
{
    atomic_fetch_add_explicit(&refs->others, 1, memory_order_relaxed);
}

/* True if that was the last reference. */
static inline bool pt_release(pt_refcount *refs)
{
    return atomic_fetch_sub_explicit(&refs->others, 1, memory_order_acq_rel) == 0;
}

#endif
