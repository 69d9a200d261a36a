/* The jump criterion: every |U_n - F_n| is within tolerance. */
#ifndef PT_CRITERION_JUMP_H
#define PT_CRITERION_JUMP_H

#include "criterion/criterion.h"

/* What a solver uses until it is given another. It has no reference count and is never destroyed.
 */
extern const paratime_criterion pt_default_criterion;

#endif
