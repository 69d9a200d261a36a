/* Checks a declared band, and a Jacobian callback, against finite differences. */
#ifndef PT_PROBLEM_CHECK_JACOBIAN_H
#define PT_PROBLEM_CHECK_JACOBIAN_H

#include "problem/check_state.h"

/* Does nothing if the problem has neither. `check->f` has been evaluated. */
paratime_status pt_check_jacobian(pt_check *check);

#endif
