/* When Newton's method is done.
 *
 * It is done when every component has met its tolerance, or when the corrections have stopped
 * shrinking and are shown to be the rounding noise of f. No fixed tolerance could tell that floor:
 * it grows with the stiffness, and a component that is zero has no size of its own. */
#ifndef PT_NONLINEAR_CONVERGENCE_H
#define PT_NONLINEAR_CONVERGENCE_H

#include "nonlinear/newton.h"

/* Two measures of a change in the stages. */
typedef struct pt_change {
    double own;     /* the largest relative to its own component */
    double overall; /* the largest relative to the largest component, all in units of the scales */
} pt_change;

typedef enum pt_verdict {
    PT_VERDICT_PROGRESS,
    PT_VERDICT_STALLED,
    PT_VERDICT_CONVERGED,
} pt_verdict;

/* The record of one run of iterations. The caller sets `fresh` and zeroes the rest. */
typedef struct pt_convergence {
    bool fresh;            /* whether the factorisation was made for these equations */
    size_t iterations;     /* judged so far */
    pt_verdict verdict;    /* on the latest */
    double size;           /* of its largest component, in units of the scales */
    pt_change last;        /* its correction */
    double lowest_overall; /* of any correction */
} pt_convergence;

/* The largest component of stage values, in units of the scales. */
double pt_newton_size(const pt_newton *newton, const double *y);

/* Judges `newton->current`, and may overwrite `newton->trial`. Succeeds unless the correction is
 * not finite or the fault is fatal. */
pt_outcome pt_convergence_judge(pt_convergence *record, pt_newton *newton);

/* Whether the latest correction is small enough that it could be noise. */
bool pt_convergence_is_close(const pt_convergence *record);

#endif
