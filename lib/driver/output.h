/* The user's output: states at equally spaced times, from accepted chunks only.
 *
 * A state between two steps comes from a side step out of the one before, so it has the method's
 * order and leaves the trajectory alone. Runge-Kutta solves collect a chunk's samples in passing.
 * A custom propagator shows no steps, so its accepted chunks are crossed once more, from sample to
 * sample. Samples too many to hold are made again as their chunk retires, and passed straight on.
 */
#ifndef PT_DRIVER_OUTPUT_H
#define PT_DRIVER_OUTPUT_H

#include "driver/solver.h"
#include "driver/team.h"
#include "driver/window.h"

typedef struct pt_output {
    paratime_output_fn fn; /* NULL for no output */
    void *user;
    double t0, t1;
    double interval; /* with the sign of t1 - t0 */
    size_t dim;
    size_t max_held; /* samples for each chunk */
    const pt_team *team;
    double *scratch;

    double last_time; /* that the user has seen, on the root */
    bool stopped;     /* other ranks learn it from the root when their turn comes */
} pt_output;

/* Makes the samples of one chunk. */
typedef struct pt_sampler {
    pt_probe probe;
    pt_output *output;
    const pt_chunk *chunk;
    pt_stepper *side;
    size_t next, end;   /* numbers of samples */
    double *to;         /* where the next one goes */
    bool held;          /* whether that is in the chunk's own store */
    pt_outcome outcome; /* of the side steps */
} pt_sampler;

/* Fills the zeroed `output`. `largest_dim` is over the ranks that share a state. */
paratime_status pt_output_open(pt_output *output, const pt_settings *settings,
                               const pt_window *window, const pt_team *team, size_t largest_dim);
void pt_output_close(pt_output *output);

/* Makes room for the samples of this rank's chunks from position `first` on. */
paratime_status pt_output_reserve(const pt_output *output, const pt_window *window, size_t first);

/* Whether the chunk has samples, and they are few enough to hold. */
bool pt_output_holds(const pt_output *output, const pt_chunk *chunk);

void pt_sampler_begin(pt_sampler *sampler, pt_output *output, const pt_chunk *chunk,
                      pt_stepper *side);

/* Crosses the chunk once more for its samples. Without a `side` stepper, from one to the next. */
pt_outcome pt_output_replay(pt_output *output, const pt_chunk *chunk, pt_stepper *stepper,
                            pt_stepper *side);

/* Gives the user a state that every rank has: that at t0 or t1. */
paratime_status pt_output_emit(pt_output *output, double t, const double *u);

/* Gives the user the samples of the first `*count` chunks, replaying those that hold none. On
 * failure it lowers `*count` to the chunks that may retire. Every process calls it. */
paratime_status pt_output_deliver(pt_output *output, const pt_window *window, size_t *count,
                                  pt_stepper *stepper, pt_stepper *side);

#endif
