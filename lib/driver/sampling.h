/* Makes the samples of a chunk: its states at the user's equally spaced output times.
 *
 * A state between two steps comes from a side step out of the one before, so it has the method's
 * order and leaves the trajectory alone. Adaptive collocation interpolates instead. There are three
 * ways to a chunk's samples:
 *
 *   - A propagator that serves probes collects them during the fine solve.
 *   - Any other crosses the accepted chunk once more, from sample to sample, in parallel.
 *   - If they are too many to store, the chunk is crossed once more as they are read. */
#ifndef PT_DRIVER_SAMPLING_H
#define PT_DRIVER_SAMPLING_H

#include "driver/method.h"

/* Receives sample number `sample`, and returns whether more are wanted. */
typedef bool (*pt_sample_sink)(void *data, size_t sample, const double *u);

typedef struct pt_sampling {
    const pt_method *method; /* borrowed */
    double interval;         /* with the sign of t1 - t0 */
    size_t max_stored;       /* samples for each chunk */

    struct pt_sampler *samplers; /* by slot */
    pt_probe **probes;           /* by slot, for pt_iteration; NULL if the propagator serves none */
    pt_steppers side;            /* for side steps; opened only if there are probes */
    pt_steppers again;   /* for second crossings, if the fine steppers must not be disturbed */
    double *unused_ends; /* a state for each side stepper, where a second crossing ends */
    size_t *pending;     /* the slots that pt_sampling_complete works on */
    double *scratch;     /* a sample that is not stored */
} pt_sampling;

/* Fills the zeroed `sampling`, which the caller closes even after a failure. `largest_dim` is over
 * the ranks that share a state. */
paratime_status pt_sampling_open(pt_sampling *sampling, const pt_method *method,
                                 size_t largest_dim);
void pt_sampling_close(pt_sampling *sampling);

/* Sample 0 is at t0, and belongs to no chunk. */
double pt_sample_time(const pt_sampling *sampling, size_t sample);

/* For a chunk of any rank. */
bool pt_sampling_has_samples(const pt_sampling *sampling, const pt_chunk *chunk);

/* Makes room for the samples of the chunks from position `first` on, which are new. */
paratime_status pt_sampling_admit(pt_sampling *sampling, size_t first);

/* Makes, in parallel, the samples that the first `count` chunks can store and do not have yet. */
void pt_sampling_complete(pt_sampling *sampling, size_t count);

/* After that, gives `sink` the samples of a local chunk in order. Returns how making them went. */
pt_outcome pt_sampling_read(pt_sampling *sampling, const pt_chunk *chunk, pt_sample_sink sink,
                            void *data);

#endif
