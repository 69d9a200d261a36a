/* Counts the library's blocks and threads, and refuses one on demand. A block is overwritten when
 * it is freed, so that a later use shows without a sanitizer too.
 *
 * Every call of free in the program comes here, so the tests themselves use test_malloc. */
#ifndef HARD_LEDGER_H
#define HARD_LEDGER_H

#include "support/check.h"

typedef struct ledger {
    size_t requests;               /* for a block or a thread, so far */
    size_t blocks, bytes, threads; /* that are alive */
    size_t peak_bytes;
} ledger;

ledger ledger_read(void);
void ledger_reset_peak(void);

/* A teardown that fails unless nothing is alive. It then starts the ledger afresh. */
int ledger_close(void **state);

/* While this is on, INSIST makes each request of its call fail in turn. */
void ledger_sabotage(bool on);

/* The requests for blocks, and for threads, that were refused so far. */
size_t ledger_refusals(bool of_threads);

typedef struct attempt {
    const char *call;
    size_t number;
    ledger before;
} attempt;

attempt attempt_begin(const char *call);

/* Checks a failure, and returns whether there was one. `made` is the handle that the call left. */
bool attempt_again(attempt *self, paratime_status status, const void *made);

/* Repeats a call until it succeeds, which it must unless a request was refused. Each failure must
 * give the right status and a message, and leave no more alive than there was. */
#define INSIST(call)                                                                 \
    for (attempt self_ = attempt_begin(#call); attempt_again(&self_, call, NULL);) { \
    }

/* The same for a call that creates `handle`, which a failure must set to NULL. */
#define INSIST_ON(handle, call)                        \
    for (attempt self_ = attempt_begin(#call);;) {     \
        (handle) = (void *)&self_;                     \
        const paratime_status status_ = (call);        \
        if (!attempt_again(&self_, status_, handle)) { \
            break;                                     \
        }                                              \
    }

#endif
