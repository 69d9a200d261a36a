/* What a chunk's own iterations show of DF - DG: the last few pairs of how its start moved, and how
 * F - G changed with it. */
#ifndef PT_DRIVER_SECANTS_H
#define PT_DRIVER_SECANTS_H

#include "driver/method.h"

typedef struct pt_secants {
    const pt_method *method; /* borrowed */
    const pt_norm *norm;     /* borrowed */
    size_t depth;            /* the most iterates that are kept for a chunk */
    double *iterates;        /* for each slot a ring of them: a start, then F - G of it */
    size_t *counts;          /* by slot, of all that the chunk has had */
    double *pairs;           /* scratch for pt_secants_apply */
} pt_secants;

/* Fills the zeroed `secants`, which the caller closes even after a failure. */
paratime_status pt_secants_open(pt_secants *secants, const pt_method *method, const pt_norm *norm);
void pt_secants_close(pt_secants *secants);

/* Keeps the latest iterate of every solved chunk of this rank. */
void pt_secants_observe(pt_secants *secants);

/* Writes (DF - DG) (v + s flow) and returns s, for the s that brings that vector closest to the
 * span of the moves of a local chunk's start. What lies outside the span is left out. `flow` is at
 * right angles to v, or NULL for s = 0. The ranks that share the state call it together. */
double pt_secants_apply(pt_secants *secants, const pt_chunk *chunk, const double *flow,
                        const double *v, double *product);

#endif
