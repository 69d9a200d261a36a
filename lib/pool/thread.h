/* A worker's thread: its stack, its signal mask, and what it takes over from the calling thread. */
#ifndef PT_POOL_THREAD_H
#define PT_POOL_THREAD_H

#include <pthread.h>
#include <signal.h>
#include <stddef.h>

#include "base/float_env.h"

/* The stack size for each of `threads`, as paratime_pool_create_with describes it. */
size_t pt_default_stack_bytes(size_t threads);

/* Starts a thread that has signals blocked as by pt_block_signals, and floating-point traps off.
 * With 0 `stack_bytes` the system chooses. Returns 0 or an error number. */
int pt_thread_start(pthread_t *thread, size_t stack_bytes, void *(*run)(void *), void *argument);

/* Leaves the process's signals to the user's threads. Faults stay deliverable. */
void pt_block_signals(void);

/* What a callback, or a program that it starts, must find the same on every worker. */
typedef struct pt_thread_state {
    pt_float_env float_env;
    sigset_t blocked;
} pt_thread_state;

void pt_thread_state_get(pt_thread_state *state);
void pt_thread_adopt(const pt_thread_state *state);

#endif
