/* An iterate as criteria see it: a few numbers for each chunk, and a way to ask for states. */
#ifndef PT_CRITERION_ITERATE_H
#define PT_CRITERION_ITERATE_H

#include <paratime/iterate.h>

/* The norms of one chunk. They are infinite if they overflow, and never NaN. */
typedef struct pt_measure {
    double t0, t1;
    double size;          /* of its start */
    double jump;          /* at its end; 0 if no solved chunk follows */
    double weighted_jump; /* that jump after the criterion's weigh_jump */
    double fine_error;    /* the fine propagator's own over it, if the criterion needs that; or 0 */
    bool has_previous; /* whether it was solved in the last iteration too; if not, the rest is 0 */
    double previous_size; /* of its start in the last iteration */
    double update;        /* how far its start has moved since the last iteration */
    double secant;        /* how far its end has moved, over `update`; 0 if that is only rounding */
} pt_measure;

/* How the fine map amplifies errors, as the secants show it. Zero before there are any. */
typedef struct pt_growth {
    double max_secant; /* of the whole run */
    double rate;       /* log(secant) per unit of time, in the latest iteration that had secants */
} pt_growth;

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

    pt_growth growth;

    /* Copies a state of chunk 0..chunks - 1. */
    void (*fetch)(const void *source, pt_state_kind kind, size_t chunk, double *u);
    const void *source;
};

#endif
