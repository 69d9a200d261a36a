/* A propagator that crosses an interval in equal pieces, each with another propagator. That refines
 * one whose step cannot be changed, once the pieces are shorter than its step. */
#ifndef PT_PROPAGATOR_SUBDIVIDED_H
#define PT_PROPAGATOR_SUBDIVIDED_H

#include "propagator/propagator.h"

/* It takes the fewest pieces no longer than `piece`, and retains `inner`. */
paratime_status pt_subdivided_create(paratime_propagator **out, paratime_propagator *inner,
                                     double piece);

enum {
    /* The weights of four runs magnify rounding 28 times at most, and those of five 92 times. */
    PT_MAX_EXTRAPOLATED_RUNS = 4
};

/* Richardson extrapolation of an `inner` of that `order`. It crosses the interval `runs` times: as
 * above, and with 2, 3, ... times the pieces. Each run after the first gains one order. */
paratime_status pt_extrapolated_create(paratime_propagator **out, paratime_propagator *inner,
                                       double piece, size_t runs, int order);

#endif
