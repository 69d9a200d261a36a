/* A propagator that crosses an interval in equal pieces, each with another propagator. That refines
 * one whose step cannot be changed, once the pieces are shorter than its step. */
#ifndef PT_PROPAGATOR_SUBDIVIDED_H
#define PT_PROPAGATOR_SUBDIVIDED_H

#include "propagator/propagator.h"

/* It takes the fewest pieces no longer than `piece`, and retains `inner`. */
paratime_status pt_subdivided_create(paratime_propagator **out, paratime_propagator *inner,
                                     double piece);

#endif
