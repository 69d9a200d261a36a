/* Waiting without sleeping. */
#ifndef PT_POOL_SPIN_H
#define PT_POOL_SPIN_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

static inline void pt_pause(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* Returns when `*word` is no longer `value`, or after `seconds`. */
void pt_spin(const atomic_size_t *word, size_t value, double seconds);

/* The processor that this thread runs on; -1 if the system does not say. */
int pt_current_processor(void);

/* A scheduler often wakes a thread on the processor of its waker. Two that then take turns in short
 * bursts can stay there for a long time, while another processor is idle.
 *
 * The first tells whether this thread is on `processor`, and has not moved in a while. The second
 * moves it to any other that it may use, leaves its affinity as it was, and returns the time. */
bool pt_shares_processor(int processor, double last_move);
double pt_leave_processor(void);

#endif
