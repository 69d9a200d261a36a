#include "pool/affinity.h"

#include <errno.h>
#include <sched.h>

#include "base/clock.h"

enum {
    WORDS = PT_MAX_CPUS / PT_CPUS_PER_WORD
};

/* The scheduler may have had its reasons, such as other processes on the other processors. */
static const double seconds_between_moves = 20e-3;

static unsigned long bit_of(size_t cpu)
{
    return 1UL << (cpu % PT_CPUS_PER_WORD);
}

void pt_cpu_set_add(pt_cpu_set *set, size_t cpu)
{
    set->words[cpu / PT_CPUS_PER_WORD] |= bit_of(cpu);
}

bool pt_cpu_set_has(const pt_cpu_set *set, size_t cpu)
{
    return (set->words[cpu / PT_CPUS_PER_WORD] & bit_of(cpu)) != 0;
}

size_t pt_cpu_set_count(const pt_cpu_set *set)
{
    size_t count = 0;
    for (size_t i = 0; i < WORDS; i++) {
        count += set->words[i] != 0 ? (size_t)__builtin_popcountl(set->words[i]) : 0;
    }
    return count;
}

bool pt_cpu_set_includes(const pt_cpu_set *set, const pt_cpu_set *part)
{
    for (size_t i = 0; i < WORDS; i++) {
        if ((part->words[i] & ~set->words[i]) != 0) {
            return false;
        }
    }
    return true;
}

bool pt_get_affinity(pt_cpu_set *cpus)
{
    *cpus = (pt_cpu_set){0};
#ifdef __linux__
    return sched_getaffinity(0, sizeof *cpus, (cpu_set_t *)cpus) == 0;
#else
    return false;
#endif
}

int pt_set_affinity(pthread_t thread, const pt_cpu_set *cpus)
{
#ifdef __linux__
    return pthread_setaffinity_np(thread, sizeof *cpus, (const cpu_set_t *)cpus);
#else
    (void)thread, (void)cpus;
    return ENOSYS;
#endif
}

int pt_current_processor(void)
{
#ifdef __linux__
    return sched_getcpu();
#else
    return -1;
#endif
}

bool pt_shares_processor(int processor, double last_move)
{
    return processor >= 0 && processor == pt_current_processor() &&
           pt_seconds() - last_move > seconds_between_moves;
}

double pt_leave_processor(void)
{
    const int here = pt_current_processor();
    pt_cpu_set allowed;
    if (here >= 0 && here < PT_MAX_CPUS && pt_get_affinity(&allowed)) {
        pt_cpu_set others = allowed;
        others.words[here / PT_CPUS_PER_WORD] &= ~bit_of((size_t)here);
        if (pt_cpu_set_count(&others) > 0 && pt_set_affinity(pthread_self(), &others) == 0) {
            pt_set_affinity(pthread_self(), &allowed);
        }
    }
    return pt_seconds();
}
