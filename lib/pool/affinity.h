/* Sets of CPUs, and which of them a thread may run on. */
#ifndef PT_POOL_AFFINITY_H
#define PT_POOL_AFFINITY_H

#include <limits.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

enum {
    PT_MAX_CPUS = 16384, /* cpu_set_t holds 1024, and Linux can be built for 8192 */
    PT_CPUS_PER_WORD = CHAR_BIT * sizeof(unsigned long),
};

/* Laid out as the kernel's mask. Zero is the empty set. */
typedef struct pt_cpu_set {
    unsigned long words[PT_MAX_CPUS / PT_CPUS_PER_WORD];
} pt_cpu_set;

/* `cpu` is below PT_MAX_CPUS. */
void pt_cpu_set_add(pt_cpu_set *set, size_t cpu);
bool pt_cpu_set_has(const pt_cpu_set *set, size_t cpu);

size_t pt_cpu_set_count(const pt_cpu_set *set);
bool pt_cpu_set_includes(const pt_cpu_set *set, const pt_cpu_set *part);

/* The CPUs that this thread may run on. False, with the empty set, if the system does not say. */
bool pt_get_affinity(pt_cpu_set *cpus);

/* Returns 0 or an error number. The system drops the CPUs that it denies, unless that is all. */
int pt_set_affinity(pthread_t thread, const pt_cpu_set *cpus);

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
