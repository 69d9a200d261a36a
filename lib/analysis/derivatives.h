/* Both propagators, linearised about each chunk of a trajectory's pass. */
#ifndef PT_ANALYSIS_DERIVATIVES_H
#define PT_ANALYSIS_DERIVATIVES_H

#include "analysis/trajectory.h"

typedef struct pt_chunk_norms {
    double fine_norm, coarse_norm, mismatch; /* |DF|, |DG| and |DF - DG| */
    double fine_work;
} pt_chunk_norms;

typedef struct pt_derivatives {
    /* The caller sets one or none of these, and leaves the rest zero. */
    bool fine_only; /* finds |DF| alone */
    bool keeps;     /* keeps what the linearised iteration needs */

    pt_chunk_norms *chunks;
    pt_chunk_norms overall; /* the largest norms, and the sum of the work */
    double *defects;        /* if it keeps: F(U_n) - U_(n+1) for each chunk */
    double *matrices; /* and, unless they are too large, DF and DG for each chunk, row-major */
} pt_derivatives;

/* Follows pt_trajectory_coarse_pass. The caller frees the derivatives even after a failure. */
paratime_status pt_derivatives_compute(pt_derivatives *derivatives, pt_trajectory *trajectory);
void pt_derivatives_free(pt_derivatives *derivatives);

#endif
