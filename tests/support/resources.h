/* Counts the library's memory blocks and threads, and makes a request for one fail on demand. A
 * freed block is overwritten, so that a use after free shows without a sanitizer too.
 *
 * A program that uses this links paratime_test_resources, which sends every call of free here. So
 * the tests themselves use test_malloc. */
#ifndef SUPPORT_RESOURCES_H
#define SUPPORT_RESOURCES_H

#include "support/check.h"

typedef struct resource_usage {
    size_t requests;               /* for a block or a thread, so far */
    size_t blocks, bytes, threads; /* now in use */
    size_t peak_bytes;
} resource_usage;

resource_usage resources_read(void);
void resources_reset_peak(void);

/* A teardown that fails if any block or thread is left. It then resets the counts. */
int resources_teardown(void **state);

/* While this is on, RETRY makes each request of its call fail in turn. */
void resources_inject_failures(bool on);

/* How many requests for blocks, or for threads, were made to fail so far. */
size_t resources_failures(bool of_threads);

/* The state of one RETRY loop. */
typedef struct attempt {
    const char *call;
    size_t number; /* which request of the call fails this time, from 1 */
    resource_usage before;
} attempt;

attempt attempt_begin(const char *call);

/* Checks a failure, and returns whether there was one. `made` is the handle that the call left. */
bool attempt_again(attempt *self, paratime_status status, const void *made);

/* Repeats a call, failing its first request, then its second, and so on until it succeeds. Each
 * failure must give the right status and message, and leave no block or thread behind. Without
 * injection the call is made once, and must succeed. */
#define RETRY(call)                                                                  \
    for (attempt self_ = attempt_begin(#call); attempt_again(&self_, call, NULL);) { \
    }

/* The same for a call that creates `handle`, which a failure must set to NULL. */
#define RETRY_CREATE(handle, call)                     \
    for (attempt self_ = attempt_begin(#call);;) {     \
        (handle) = (void *)&self_;                     \
        const paratime_status status_ = (call);        \
        if (!attempt_again(&self_, status_, handle)) { \
            break;                                     \
        }                                              \
    }

#endif
