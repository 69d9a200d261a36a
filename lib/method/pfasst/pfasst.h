/* PFASST. A chunk is one step of SDC, which is kept on every level while it is in the window.
 *
 * An iteration:
 * 1. restricts all steps at once, down to the coarsest level;
 * 2. sweeps that level from step to step, each from the new end of the one before;
 * 3. on each finer level, interpolates the change, passes the ends on, and sweeps all steps at
 * once.
 *
 * A new step first gets the latest end in the window at all its nodes. While it waits for its turn
 * in 2 it sweeps too, which is the burn-in predictor.
 *
 * PFASST gains by overlapping the pass in 2 with other iterations, but the driver ends each
 * iteration on all workers together. So a moving window is cut into segments of steps, whose passes
 * run at once, each from the end that the last iteration left before it. That is the same pipeline.
 *
 * A step that fails passes on a NaN, which fails the later ones. The first step's start is settled,
 * so if it fails or stalls, it is solved by the fine propagator alone. alone.h says how a step that
 * has converged is kept from another root than that propagator's. */
#ifndef PT_METHOD_PFASST_PFASST_H
#define PT_METHOD_PFASST_PFASST_H

#include "method/pfasst/step.h"

paratime_status pt_pfasst_iterate(pt_method *method, pt_iteration *iteration);

#endif
