#include "support/resources.h"

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/error.h"

static atomic_size_t requests, blocks, bytes, threads, peak_bytes;
static atomic_size_t failing_request = SIZE_MAX; /* its number, counted like `requests` */
static _Atomic paratime_status expected_status;  /* of the call whose request failed */
static bool injecting;
static size_t failures[2];

/* Relaxed, or the counters would order the threads and hide their races from a sanitizer. */
static size_t add(atomic_size_t *counter, size_t amount)
{
    return atomic_fetch_add_explicit(counter, amount, memory_order_relaxed) + amount;
}

static bool should_fail(paratime_status status)
{
    if (add(&requests, 1) != atomic_load_explicit(&failing_request, memory_order_relaxed)) {
        return false;
    }
    expected_status = status;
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
    void *block = should_fail(PARATIME_ERR_MEMORY) ? NULL : __real_aligned_alloc(alignment, size);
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
    const int error = should_fail(PARATIME_ERR_SYSTEM)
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

resource_usage resources_read(void)
{
    return (resource_usage){requests, blocks, bytes, threads, peak_bytes};
}

void resources_reset_peak(void)
{
    peak_bytes = bytes;
}

int resources_teardown(void **state)
{
    (void)state;
    const resource_usage left = resources_read();
    blocks = bytes = threads = 0;
    failing_request = SIZE_MAX;
    injecting = false;
    if (left.blocks != 0 || left.threads != 0) {
        print_error("%zu blocks and %zu threads were left\n", left.blocks, left.threads);
        return -1;
    }
    return 0;
}

void resources_inject_failures(bool on)
{
    injecting = on;
}

size_t resources_failures(bool of_threads)
{
    return failures[of_threads];
}

static void fail_next_request(attempt *self)
{
    pt_set_message("%s", "");
    expected_status = PARATIME_OK;
    failing_request = injecting ? requests + ++self->number : SIZE_MAX;
}

attempt attempt_begin(const char *call)
{
    attempt self = {.call = call, .before = resources_read()};
    fail_next_request(&self);
    return self;
}

bool attempt_again(attempt *self, paratime_status status, const void *made)
{
    failing_request = SIZE_MAX;
    if (status == PARATIME_OK && expected_status == PARATIME_OK) {
        return false;
    }
    const resource_usage now = resources_read();
    const char *words =
        expected_status == PARATIME_ERR_SYSTEM ? "cannot start the thread" : "out of memory";
    const char *fault = status != expected_status                         ? "gave the wrong status"
                        : strstr(paratime_error_message(), words) == NULL ? "hid the cause"
                        : made != NULL                                    ? "left a handle"
                        : now.blocks != self->before.blocks               ? "leaked or lost a block"
                        : now.threads != self->before.threads             ? "left a thread"
                                                                          : NULL;
    if (fault != NULL) {
        fail_msg("with request %zu refused, %s %s: %s (%s)", self->number, self->call, fault,
                 paratime_status_string(status), paratime_error_message());
    }
    failures[expected_status == PARATIME_ERR_SYSTEM]++;
    fail_next_request(self);
    return true;
}
