/* The derivatives DF and DG of the fine and coarse propagators over each chunk of a trajectory. */
#ifndef PT_ANALYSIS_DERIVATIVES_H
#define PT_ANALYSIS_DERIVATIVES_H

#include "analysis/trajectory.h"

typedef struct pt_chunk_norms {
    double fine_norm, coarse_norm, mismatch; /* |DF|, |DG| and |DF - DG| */
} pt_chunk_norms;

typedef struct pt_derivatives {
    /* The caller sets at most one of these, and leaves the rest zero. */
    bool fine_only;      /* computes |DF| alone */
    bool keeps_matrices; /* also keeps what the linearised iteration needs */

    pt_chunk_norms *chunks; /* for each chunk */
    pt_chunk_norms overall; /* the largest */

    /* Only with `keeps_matrices`. */
    double *defects;  /* F(U_n) - U_(n+1) for each chunk */
    double *matrices; /* DF and then DG for each chunk, row-major; NULL if they are too large */
} pt_derivatives;

/* The coarse pass must have been made. The caller frees `derivatives` even after a failure. */
paratime_status pt_derivatives_compute(pt_derivatives *derivatives, pt_trajectory *trajectory);
void pt_derivatives_free(pt_derivatives *derivatives);

#endif
