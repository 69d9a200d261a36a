/* The part of an error that lies along the flow, and so is a shift in time.
 *
 * For an autonomous problem, DF maps f(start) to f(end). Carrying that part exactly matters for
 * orbits. Their error is nearly all phase, and the little of it that an approximate derivative
 * turns into energy would grow exponentially, where the true error does not. */
#ifndef PT_DRIVER_FLOW_H
#define PT_DRIVER_FLOW_H

#include "driver/method.h"

/* Zero is for a fine propagator without a problem, whose flow is not known. */
typedef struct pt_flow {
    const pt_method *method; /* borrowed */
    pt_system system;
    pt_counts counts;
    double *slopes; /* f at the start, at the end, and at the end but at another time */
} pt_flow;

/* Fills the zeroed `flow`, which the caller closes even after a failure. */
paratime_status pt_flow_open(pt_flow *flow, const pt_method *method);
void pt_flow_close(pt_flow *flow);

/* Takes that part out of `error`, at the start of a local chunk, and writes what it becomes at the
 * end to `carried`. That is zero where f depends on t or has no value, the state is at rest, or the
 * shift is too large to be linear. Only a fatal outcome is returned. The ranks that share the state
 * call it together. */
pt_outcome pt_flow_split(pt_flow *flow, const pt_chunk *chunk, double *error, double *carried);

#endif
