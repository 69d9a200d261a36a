/* Tests a Jacobian whose differences had guessed increments, and mends the columns that are wrong.
 */
#ifndef PT_PROBLEM_JACOBIAN_MEND_H
#define PT_PROBLEM_JACOBIAN_MEND_H

#include "problem/jacobian_state.h"

/* `set` has the state. `refusal` is the positive code, or 0, with which f refused the increment of
 * some column, which is then NaN. Returns what pt_jacobian_evaluate does. */
int pt_jacobian_mend(pt_jacobian *jacobian, pt_column_set set, int refusal);

#endif
