/* Waiting without sleeping. */
#ifndef PT_POOL_SPIN_H
#define PT_POOL_SPIN_H

#include <stdatomic.h>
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

#endif
