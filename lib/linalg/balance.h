/* Finds the relative units of a system's components from its Jacobian. */
#ifndef PT_LINALG_BALANCE_H
#define PT_LINALG_BALANCE_H

#include "linalg/matrix.h"

/* Multiplies the positive `units` by powers of two until, in U^-1 (I + step J) U, the largest
 * entries of each row and of its column are of like size. Those that already are stay as they are.
 * Returns whether any has changed. */
bool pt_balance(const pt_matrix *jacobian, double step, double *units);

#endif
