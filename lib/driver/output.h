/* Delivers the samples of accepted chunks to the user's callback: on the root, each once, in order.
 * sampling.h makes them. */
#ifndef PT_DRIVER_OUTPUT_H
#define PT_DRIVER_OUTPUT_H

#include "driver/sampling.h"

/* Zero is a solve without output, for which the calls below do nothing. */
typedef struct pt_output {
    const pt_method_env *env; /* borrowed */
    pt_sampling sampling;
    double *received; /* a sample from another rank */
    double last_time; /* that the user has seen; on the root only */
    bool stopped;     /* whether no more is wanted; another rank learns it before it sends */
} pt_output;

/* Fills the zeroed `output`, which the caller closes even after a failure. `largest_dim` is over
 * the ranks that share a state. */
paratime_status pt_output_open(pt_output *output, const pt_method *method, size_t largest_dim);
void pt_output_close(pt_output *output);

/* The chunks from position `first` on have just entered the window. */
paratime_status pt_output_admit(pt_output *output, size_t first);

/* Gives the user a state that every rank has: that at t0 or t1. Every process calls it. */
paratime_status pt_output_emit(pt_output *output, double t, const double *u);

/* Gives the user the samples of the first `*count` chunks. On failure it lowers `*count` to the
 * chunks that may still retire. Every process calls it. */
paratime_status pt_output_deliver(pt_output *output, size_t *count);

#endif
