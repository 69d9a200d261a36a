#include "pool/thread.h"

#include <sys/resource.h>

#include "base/memory.h"

/* A stack costs address space, and memory only as far as it is used. Codes that ask for
 * `ulimit -s unlimited` keep whole grids on it, and glibc would then give a thread 2 MiB. */
enum {
    LEAST_STACK = 32 << 20,      /* four times the usual limit */
    UNLIMITED_STACK = 256 << 20, /* two grids of 256^3 doubles */
    PARTS_OF_ADDRESS_SPACE = 8,  /* the stacks get one, and the program's data the rest */
};

/* SIZE_MAX if there is no limit. */
static size_t bytes_of(struct rlimit limit)
{
    return limit.rlim_cur < SIZE_MAX ? (size_t)limit.rlim_cur : SIZE_MAX;
}

static size_t system_stack_bytes(void)
{
    size_t bytes = 0;
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) == 0) {
        pthread_attr_getstacksize(&attributes, &bytes);
        pthread_attr_destroy(&attributes);
    }
    return bytes;
}

size_t pt_default_stack_bytes(size_t threads)
{
    struct rlimit stack = {0};
    struct rlimit address_space = {0};
    struct rlimit data = {0};
    getrlimit(RLIMIT_STACK, &stack);
    getrlimit(RLIMIT_AS, &address_space);
    getrlimit(RLIMIT_DATA, &data);
    const size_t limit = bytes_of(stack);
    const size_t wanted = limit == SIZE_MAX ? UNLIMITED_STACK : pt_size_max(limit, LEAST_STACK);
    const size_t space = pt_size_min(bytes_of(address_space), bytes_of(data));
    const size_t share = space / PARTS_OF_ADDRESS_SPACE / pt_size_max(threads, 1);
    return pt_size_max(pt_size_min(wanted, share), system_stack_bytes());
}

void pt_block_signals(void)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS, SIGPROF};
    sigset_t blocked;
    sigfillset(&blocked);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        sigdelset(&blocked, faults[i]);
    }
    pthread_sigmask(SIG_BLOCK, &blocked, NULL);
}

void pt_thread_state_get(pt_thread_state *state)
{
    state->float_env = pt_float_env_get();
    pthread_sigmask(SIG_BLOCK, NULL, &state->blocked);
}

void pt_thread_adopt(const pt_thread_state *state)
{
    pt_float_env_set(&state->float_env);
    pthread_sigmask(SIG_SETMASK, &state->blocked, NULL);
}

int pt_thread_start(pthread_t *thread, size_t stack_bytes, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    int error = pthread_attr_init(&attributes);
    if (error != 0) {
        return error;
    }
    if (stack_bytes > 0) {
        error = pthread_attr_setstacksize(&attributes, stack_bytes);
    }
    if (error == 0) {
        /* The new thread inherits the mask and the environment. */
        pt_thread_state before;
        pt_thread_state_get(&before);
        pt_float_env_hold();
        pt_block_signals();
        error = pthread_create(thread, &attributes, run, argument);
        pt_thread_adopt(&before);
    }
    pthread_attr_destroy(&attributes);
    return error;
}
