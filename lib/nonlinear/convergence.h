/* The convergence test of Newton's method.
 *
 * The iteration has converged when every component meets its tolerance, or when the corrections
 * have stopped shrinking and are shown to be the rounding noise of f. No fixed tolerance could
 * stand for that noise: it grows with the stiffness, and a component that is zero has no size of
 * its own. */
#ifndef PT_NONLINEAR_CONVERGENCE_H
#define PT_NONLINEAR_CONVERGENCE_H

#include "nonlinear/stages.h"

typedef struct pt_tolerances {
    double atol; /* absolute, in units of each component's scale */
    double rtol; /* relative to each component */
} pt_tolerances;

/* The iteration's vectors and settings, which Newton's method shares with its convergence test. */
typedef struct pt_newton_iterate {
    pt_stage_values current; /* the latest iterate */
    pt_stage_values trial;   /* a candidate for the next one; the test may overwrite it */
    double *previous;        /* the correction that led to `current`; zero if only part was taken */
    double *scales;          /* the problem's scales, repeated for each stage */
    pt_tolerances tolerances; /* on the error of each component */
    /* Each component counts as at least this multiple of its scale, so that the test asks for no
     * more accuracy than the rounding of that size. 0 unless f is known to round so coarsely. */
    double min_size;
} pt_newton_iterate;

/* Two measures of a change in the stages. */
typedef struct pt_change {
    double componentwise; /* the largest entry, each divided by the size of its own component */
    double normwise;      /* the change's scaled maximum norm, divided by the iterate's */
} pt_change;

typedef enum pt_newton_progress {
    PT_NEWTON_CONVERGING, /* the correction has at least halved, or is the first */
    PT_NEWTON_STALLED,
    PT_NEWTON_CONVERGED,
} pt_newton_progress;

/* The test's state over one run of iterations. */
typedef struct pt_convergence {
    /* The caller sets these, and leaves the rest zero. */
    pt_stages *stages;          /* the equations */
    pt_newton_iterate *iterate; /* what is tested */
    bool fresh;                 /* whether the linearisation is of this step, not an earlier one */

    size_t iterations;           /* tested so far */
    pt_newton_progress progress; /* the result of the latest test */
    double size;                 /* the scaled maximum norm of the latest iterate */
    pt_change last;              /* the size of its correction */
    double lowest_normwise;      /* the smallest of any correction so far */
} pt_convergence;

/* The largest |v_i| / scales_i. */
double pt_scaled_max_norm(size_t n, const double *v, const double *scales);

/* Tests the current iterate, whose correction is filled in, and sets `test->progress`. Fails only
 * if the corrected iterate is not finite, or with a fatal outcome. */
pt_outcome pt_convergence_update(pt_convergence *test);

/* Whether the latest correction is small enough that it could be rounding noise. */
bool pt_convergence_may_be_noise(const pt_convergence *test);

#endif
