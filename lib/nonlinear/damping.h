/* Two ways to move Newton's iterate while it is far from the root. */
#ifndef PT_NONLINEAR_DAMPING_H
#define PT_NONLINEAR_DAMPING_H

#include "nonlinear/newton_state.h"

/* Moves the iterate by the largest of 1, 1/2, 1/4, ... times the correction that f accepts and, if
 * `damped`, that comes closer to the root. Sets `failure` to what to report if the iteration never
 * converges: that a callback refused a state or had no finite value there, if so. */
pt_outcome pt_line_search(pt_newton *newton, bool damped, pt_outcome *failure);

/* Pseudo-transient continuation: follows y' = residual, which passes folds and avoids unstable
 * roots, until the shift is so small that the steps are nearly Newton's. */
pt_outcome pt_continuation(pt_newton *newton);

#endif
