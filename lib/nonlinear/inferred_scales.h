/* Scales for a problem that has none, if its linear systems go to GMRES or to the user's solver.
 *
 * Those solvers spread the error of large components over small ones, and a product by differences
 * moves all components at once. So both need each component's size beforehand, and may have no
 * matrix to find it from, as own_sizes.h does. A component's scale here is the largest of
 *
 *   its value           or the largest in its field, as base/tails.h finds fields
 *   part of its terms   those that its equation sums in a step, since a component that is zero or
 *                       noise has no size of its own
 *
 * Both change with a component's unit as the component does. */
#ifndef PT_NONLINEAR_INFERRED_SCALES_H
#define PT_NONLINEAR_INFERRED_SCALES_H

#include "problem/problem.h"

/* The rounding of a component's terms is at most 2^-39 of its scale. This leaves a margin of 16. */
#define PT_INFERRED_NOISE_CEILING 0x1p-35

/* Values of the state: `stages` times the dimension. */
typedef struct pt_states {
    const double *y;
    size_t stages;
} pt_states;

typedef struct pt_inferred_scales {
    pt_system *system;  /* borrowed */
    bool found;         /* whether there are any, since the last reset */
    bool differ;        /* false if they are so alike that one scale serves all */
    bool from_values;   /* whether the values alone showed that, so that no array is filled in */
    bool has_peaks;     /* whether `peaks` is filled in */
    double common_peak; /* a size that all components have had at once, since the last reset */
    double *scales;     /* one for each component, if they differ */
    double
        *residual_scales; /* the same with more of the terms, by which GMRES weighs the equations */
    double *least;        /* a component that falls below this needs a new scale */
    double *peaks;        /* its largest value for which scales were found, since the last reset */
    double *scratch;      /* five states */
} pt_inferred_scales;

/* Fills the zeroed `inferred`, which the caller closes even after a failure. */
paratime_status pt_inferred_scales_open(pt_inferred_scales *inferred, pt_system *system);
void pt_inferred_scales_close(pt_inferred_scales *inferred);

void pt_inferred_scales_reset(pt_inferred_scales *inferred);

/* Finds the scales for a step of length h near these finite states. It calls f, unless their
 * components are alike and none is zero. Fails only with a fatal outcome. */
pt_outcome pt_inferred_scales_find(pt_inferred_scales *inferred, double t, double h, pt_states at);

/* Gives each component at least the size that it once had. Returns whether that changes much. */
bool pt_inferred_scales_raise_to_peaks(pt_inferred_scales *inferred);

/* Whether the scales still suit these states. */
bool pt_inferred_scales_suit(pt_inferred_scales *inferred, pt_states at);

/* Raises each of the `sizes` in a field to the field's largest, and zeros to the largest of all.
 * Writes the result to `scales`, and returns whether those differ. */
bool pt_scales_from_sizes(size_t dim, const double *sizes, double *scales);

#endif
