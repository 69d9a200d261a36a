/* One step on one level of PFASST, and the transfers between it and the next finer level.
 *
 * A coarser level solves U = u0 + Q S(U) + tau, as in the full approximation scheme (FAS). tau
 * gives it the restricted residual of the finer level, so its sweeps change nothing once that is
 * zero.
 *
 * What comes back is the change in the slopes and in the end of the step, which is all that the
 * next sweeps read. Evaluating f at interpolated values would multiply their error by the
 * stiffness. */
#ifndef PT_METHOD_PFASST_LEVEL_H
#define PT_METHOD_PFASST_LEVEL_H

#include "propagator/reduced.h"
#include "propagator/sdc/sdc.h"

typedef struct pt_sdc_level {
    pt_sweeper *sweeper;

    /* The rest is zero on the finest level. */
    pt_sweeper *finer;      /* borrowed */
    pt_transfers transfers; /* in space */
    /* In time: row m has the weights of the other level's nodes, for node m of this level and of
     * the finer one. */
    double from_finer[PT_MAX_NODES][PT_MAX_NODES], to_finer[PT_MAX_NODES][PT_MAX_NODES];
    double *tau;                      /* for each node; the allocation behind the arrays below */
    double *old_slopes[PT_MAX_PARTS]; /* as the restriction left them */
    double *old_end;                  /* the value at the last node, at the same moment */
    double *offset;                   /* what the interpolation makes of zero */
} pt_sdc_level;

/* Fills the zeroed `level`, which the caller closes even after a failure. `propagator` is SDC or,
 * unless `finer` is NULL, a reduced one around SDC. */
paratime_status pt_sdc_level_open(pt_sdc_level *level, const paratime_propagator *propagator,
                                  pt_sweeper *finer, pt_stepping stepping);
void pt_sdc_level_close(pt_sdc_level *level);

/* Makes the level that of the step from t0 to t1. */
pt_outcome pt_sdc_level_begin(pt_sdc_level *level, double t0, double t1);

/* Sets the start, the values, the slopes and tau from the finer level. */
pt_outcome pt_sdc_level_restrict(pt_sdc_level *level);

/* Adds to the finer level what has changed since then. */
pt_outcome pt_sdc_level_interpolate(pt_sdc_level *level);

#endif
