/* Chooses the units in which Lyapunov directions are made orthonormal, for a state with no scales.
 *
 * Exponents do not depend on them in the limit. But units that are off by a factor c add an error
 * of log(c) / span, and make the directions dependent to rounding. */
#ifndef PT_ANALYSIS_FRAME_SCALES_H
#define PT_ANALYSIS_FRAME_SCALES_H

#include "analysis/trajectory.h"

typedef struct pt_frame_scales {
    double *scales;      /* of each component, and the allocation behind the arrays below */
    double *low, *high;  /* its range over the span */
    double *response;    /* scratch: a perturbation */
    const double *sizes; /* for pt_tangent_set_sizes; NULL if the trajectory does not show them */
    pt_belief belief;    /* for the same */
} pt_frame_scales;

/* Fills the zeroed `frame`, which the caller frees even after a failure. It crosses the whole span
 * from the first state of `trajectory`, and differentiates the first chunk a few times with
 * `tangent`. */
paratime_status pt_frame_scales_find(pt_frame_scales *frame, pt_trajectory *trajectory,
                                     pt_tangent *tangent);
void pt_frame_scales_free(pt_frame_scales *frame);

#endif
