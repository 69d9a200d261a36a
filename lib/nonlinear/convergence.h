/* The convergence test of Newton's method.
 *
 * The iteration has converged when every component meets its tolerance, or when the corrections
 * have stopped shrinking and are shown to be the rounding noise of f. No fixed tolerance could
 * stand for that noise: it grows with the stiffness, and a component that is zero has no size of
 * its own.
 *
 * With scales, noise is judged beside the largest scaled component. Without them, the components
 * may have any units, so each is judged beside the terms that determine it: see own_sizes.h. */
#ifndef PT_NONLINEAR_CONVERGENCE_H
#define PT_NONLINEAR_CONVERGENCE_H

#include "nonlinear/own_sizes.h"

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

/* Whether the latest correction is so small in the scaled norm that it could be rounding noise. */
bool pt_convergence_may_be_noise(const pt_convergence *test);

#endif
