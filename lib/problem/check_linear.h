/* Checks the declaration that the Jacobian is constant. */
#ifndef PT_PROBLEM_CHECK_LINEAR_H
#define PT_PROBLEM_CHECK_LINEAR_H

#include "problem/check_state.h"

/* Tests that f is J u + g(t), by comparing its slope at several states and times. */
paratime_status pt_check_linear(pt_check *check);

#endif
