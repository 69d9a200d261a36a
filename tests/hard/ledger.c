#include "hard/ledger.h"

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/error.h"

static atomic_size_t requests, blocks, bytes, threads, peak_bytes;
static atomic_size_t doomed = SIZE_MAX; /* the request to refuse */
static _Atomic paratime_status due;     /* the status that the refusal calls for */
static bool sabotage;
static size_t refusals[2];

/* Relaxed, or the ledger would order the threads and hide their races from a sanitizer. */
static size_t add(atomic_size_t *counter, size_t amount)
{
    return atomic_fetch_add_explicit(counter, amount, memory_order_relaxed) + amount;
}

static bool refuses(paratime_status status)
{
    if (add(&requests, 1) != atomic_load_explicit(&doomed, memory_order_relaxed)) {
        return false;
    }
    due = status;
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_aligned_alloc(size_t alignment, size_t size);
void __real_free(void *block);
int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                          void *argument);
int __real_pthread_join(pthread_t thread, void **value);

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
    void *block = refuses(PARATIME_ERR_MEMORY) ? NULL : __real_aligned_alloc(alignment, size);
    if (block != NULL) {
        add(&blocks, 1);
        const size_t now = add(&bytes, malloc_usable_size(block));
        if (now > add(&peak_bytes, 0)) {
            atomic_store_explicit(&peak_bytes, now, memory_order_relaxed);
        }
    }
    return block;
}

void __wrap_free(void *block)
{
    if (block != NULL) {
        const size_t size = malloc_usable_size(block);
        add(&blocks, -(size_t)1);
        add(&bytes, -size);
        memset(block, 0xfb, size);
    }
    __real_free(block);
}

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                          void *argument)
{
    const int error = refuses(PARATIME_ERR_SYSTEM)
                          ? EAGAIN
                          : __real_pthread_create(thread, attributes, run, argument);
    add(&threads, error == 0);
    return error;
}

int __wrap_pthread_join(pthread_t thread, void **value)
{
    const int error = __real_pthread_join(thread, value);
    add(&threads, -(size_t)(error == 0));
    return error;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

ledger ledger_read(void)
{
    return (ledger){requests, blocks, bytes, threads, peak_bytes};
}

void ledger_reset_peak(void)
{
    peak_bytes = bytes;
}

int ledger_close(void **state)
{
    (void)state;
    const ledger left = ledger_read();
    blocks = bytes = threads = 0;
    doomed = SIZE_MAX;
    sabotage = false;
    if (left.blocks != 0 || left.threads != 0) {
        print_error("%zu blocks and %zu threads were left\n", left.blocks, left.threads);
        return -1;
    }
    return 0;
}

void ledger_sabotage(bool on)
{
    sabotage = on;
}

size_t ledger_refusals(bool of_threads)
{
    return refusals[of_threads];
}

static void aim(attempt *self)
{
    pt_set_message("%s", "");
    due = PARATIME_OK;
    doomed = sabotage ? requests + ++self->number : SIZE_MAX;
}

attempt attempt_begin(const char *call)
{
    attempt self = {.call = call, .before = ledger_read()};
    aim(&self);
    return self;
}

bool attempt_again(attempt *self, paratime_status status, const void *made)
{
    doomed = SIZE_MAX;
    if (status == PARATIME_OK && due == PARATIME_OK) {
        return false;
    }
    const ledger now = ledger_read();
    const char *words = due == PARATIME_ERR_SYSTEM ? "cannot start the thread" : "out of memory";
    const char *wrong = status != due                                     ? "gave the wrong status"
                        : strstr(paratime_error_message(), words) == NULL ? "hid the cause"
                        : made != NULL                                    ? "left a handle"
                        : now.blocks != self->before.blocks               ? "leaked or lost a block"
                        : now.threads != self->before.threads             ? "left a thread"
                                                                          : NULL;
    if (wrong != NULL) {
        fail_msg("with request %zu refused, %s %s: %s (%s)", self->number, self->call, wrong,
                 paratime_status_string(status), paratime_error_message());
    }
    refusals[due == PARATIME_ERR_SYSTEM]++;
    aim(self);
    return true;
}
