/* An iterate as criteria see it: a few numbers for each chunk, and a way to ask for states. */
#ifndef PT_CRITERION_ITERATE_H
#define PT_CRITERION_ITERATE_H

#include <paratime/iterate.h>

/* Of one chunk. Norms are infinite if they overflow, never NaN. */
typedef struct pt_measure {
    double t0, t1;
    double size;          /* of its start */
    double jump;          /* at its end, if another chunk follows */
    double weighted_jump; /* the same after the criterion's matrix, if it has one */
    bool has_previous;    /* whether it was in the batch before; if so: */
    double previous_size; /* of its start then */
    double update;        /* how far its start has moved since */
    double secant;        /* how much further its end has; 0 if the update is rounding */
} pt_measure;

typedef enum pt_state_kind {
    PT_STATE_START,
    PT_STATE_PREVIOUS_START,
    PT_STATE_FINE_END,
} pt_state_kind;

struct paratime_iterate {
    size_t dim;
    size_t iteration;
    size_t chunks;
    const pt_measure *measures; /* one for each chunk */

    /* The window over which psi runs holds `passed` chunks that have retired with no jump, then
     * these, then any that a failed guess has cut off: `extent` in all. */
    size_t passed, extent;
    bool classic; /* whether that window is the whole span */

    double max_secant;  /* of the whole run; 0 before the first */
    double growth_rate; /* log(secant) per unit of time, in the latest batch that had any */

    /* Copies a state of chunk 0..chunks - 1. */
    void (*fetch)(void *source, pt_state_kind kind, size_t chunk, double *u);
    void *source;
};

#endif
