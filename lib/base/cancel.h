/* A request to stop, which reaches the calls that are running, or the next one if none is.
 *
 * The word is odd while a request is pending. The first call to end moves it on to the next even
 * number, so later calls do not see the request and those that are still running do. Nothing counts
 * the running calls, since in the child of a fork some never end. */
#ifndef PT_BASE_CANCEL_H
#define PT_BASE_CANCEL_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

_Static_assert(ATOMIC_INT_LOCK_FREE == 2, "a signal handler must be able to cancel");

/* One call's view of the word. A zeroed one is never cancelled. */
typedef struct pt_cancel {
    atomic_uint *word; /* shared by all the calls */
    unsigned quiet;    /* its value until there is a request for this call */
} pt_cancel;

static inline void pt_cancel_request(atomic_uint *word)
{
    atomic_fetch_or(word, 1U);
}

static inline pt_cancel pt_cancel_begin(atomic_uint *word)
{
    return (pt_cancel){word, atomic_load(word) & ~1U};
}

static inline bool pt_cancel_is_requested(pt_cancel cancel)
{
    return cancel.word != NULL &&
           atomic_load_explicit(cancel.word, memory_order_relaxed) != cancel.quiet;
}

static inline void pt_cancel_end(pt_cancel cancel)
{
    unsigned pending = atomic_load(cancel.word) | 1U;
    atomic_compare_exchange_strong(cancel.word, &pending, pending + 1);
}

#endif
