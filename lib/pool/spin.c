#include "pool/spin.h"

#include <sched.h>

#include "base/clock.h"

enum {
    PAUSES_PER_LOOK_AT_CLOCK = 16
};

/* The thread that we wait for may be queued behind us. But a yield can take a microsecond, during
 * which we see nothing. */
static const double seconds_between_yields = 25e-6;

/* The scheduler may have had its reasons, such as other processes on the other processors. */
static const double seconds_between_moves = 20e-3;

void pt_spin(const atomic_size_t *word, size_t value, double seconds)
{
    const double begun = pt_seconds();
    double next_yield = seconds_between_yields;
    for (;;) {
        for (int i = 0; i < PAUSES_PER_LOOK_AT_CLOCK; i++) {
            if (atomic_load_explicit(word, memory_order_relaxed) != value) {
                return;
            }
            pt_pause();
        }
        const double waited = pt_seconds() - begun;
        if (waited >= seconds) {
            return;
        }
        if (waited >= next_yield) {
            sched_yield();
            next_yield = waited + seconds_between_yields;
        }
    }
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
#ifdef __linux__
    const int here = pt_current_processor();
    cpu_set_t allowed;
    if (here >= 0 && sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        cpu_set_t others = allowed;
        CPU_CLR((size_t)here, &others);
        if (CPU_COUNT(&others) > 0 && sched_setaffinity(0, sizeof others, &others) == 0) {
            sched_setaffinity(0, sizeof allowed, &allowed);
        }
    }
#endif
    return pt_seconds();
}
