#include "pool/spin.h"

#include <sched.h>

#include "base/clock.h"

enum {
    PAUSES_PER_LOOK_AT_CLOCK = 16
};

/* The thread that we wait for may be queued behind us. But a yield can take a microsecond, during
 * which we see nothing. */
static const double seconds_between_yields = 25e-6;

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
