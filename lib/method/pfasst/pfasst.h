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
 * so if it fails or stalls, it is solved by the fine propagator alone. */
#ifndef PT_METHOD_PFASST_PFASST_H
#define PT_METHOD_PFASST_PFASST_H

#include "driver/method.h"
#include "method/pfasst/level.h"

/* The step in one slot. Different workers write neighbouring ones. */
typedef struct pt_pfasst_step {
    _Alignas(PT_CACHE_LINE) pt_sdc_level *levels; /* from the finest */
    pt_outcome outcome;                           /* of this iteration so far */
    size_t level;                                 /* on which that was set */
    double residual;                              /* after the last fine sweep */
    double peak;           /* the largest of its fine values since they were spread */
    size_t settled_sweeps; /* the fine ones since its start has settled */
} pt_pfasst_step;

typedef struct pt_pfasst {
    pt_method base;
    size_t levels;
    pt_pfasst_step *steps; /* by slot */
    double sweep_work[2];  /* estimates for this rank's part, on the finest and coarsest levels */
    size_t segment;        /* the steps in one pass of the coarsest level; 0 until it is chosen */
    double *latest_end;    /* what new steps start from */
    size_t shared_head; /* the window's `retired` when the first step's owner last got the head */

    /* The present stage of an iteration. */
    pt_iteration *iteration;
    size_t level;
    size_t *positions; /* of the steps that take part, on all ranks */
    size_t count;      /* of those */
    size_t *local;     /* those of them that are on this rank */
} pt_pfasst;

paratime_status pt_pfasst_iterate(pt_method *method, pt_iteration *iteration);

#endif
