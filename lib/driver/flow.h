/* The part of an error that lies along the flow, and so is a shift in time.
 *
 * For an autonomous problem, DF maps f(start) to f(end). Carrying that part exactly matters for
 * orbits. Their error is nearly all phase, and the little of it that an approximate derivative
 * turns into energy would grow exponentially, where the true error does not. */
#ifndef PT_DRIVER_FLOW_H
#define PT_DRIVER_FLOW_H

#include "driver/method.h"

/* Zero is for propagators without a problem, whose flow is not known. */
typedef struct pt_flow {
    const pt_method *method; /* borrowed */
    const pt_norm *norm;     /* borrowed */
    bool is_coarse;          /* whether f is the coarse propagator's, since the fine one has none */
    pt_system system;
    pt_counts counts;
    double *slopes; /* f at the start, at the end, and at the end but at another time */
    bool is_split;  /* whether the latest pt_flow_split took a part out */
} pt_flow;

/* Fills the zeroed `flow`, which the caller closes even after a failure. */
paratime_status pt_flow_open(pt_flow *flow, const pt_method *method, const pt_norm *norm);
void pt_flow_close(pt_flow *flow);

/* Takes that part out of `error`, at the start of a local chunk, and writes what it becomes at the
 * end to `carried`. That is zero where f depends on t or has no value, the state is at rest, or the
 * shift is too large to be linear. Only a fatal outcome is returned. The ranks that share the state
 * call it together. */
pt_outcome pt_flow_split(pt_flow *flow, const pt_chunk *chunk, double *error, double *carried);

/* After a split that took a part out: takes out `shift` times f more. */
void pt_flow_shift(const pt_flow *flow, double shift, double *error, double *carried);

#endif
