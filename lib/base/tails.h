/* Tells the tail of a discretised field from a small quantity in units of its own.
 *
 * A tail cannot be held to its own size: there the fine and the coarse solution differ by many
 * orders, and would agree only after as many iterations as there are chunks. What marks it is that
 * many components fill the orders of magnitude between it and the bulk. Components that are linked
 * in that way form a field. Their order in the state plays no part, so any mesh will do. */
#ifndef PT_BASE_TAILS_H
#define PT_BASE_TAILS_H

#include <stddef.h>

enum {
    /* Fewer components are not a grid worth solving on, and may be the species of a reaction. */
    PT_MIN_FIELD = 24
};

/* Raises the value of each component in a field to `fraction` of the field's largest value. The
 * fields are found from the `sizes`, which are finite and not negative. */
void pt_raise_tails(size_t dim, const double *sizes, double fraction, double *values);

#endif
