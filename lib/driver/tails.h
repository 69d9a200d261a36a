/* Tells the tail of a discretised field from a small quantity in units of its own.
 *
 * A tail cannot be held to its own size: there the fine and the coarse solution differ by many
 * orders, and would agree only after as many iterations as there are chunks. What marks it is that
 * many components fill the orders of magnitude between it and the bulk. Components that are linked
 * in that way form a field. Their order in the state plays no part, so any mesh will do. */
#ifndef PT_DRIVER_TAILS_H
#define PT_DRIVER_TAILS_H

#include <stddef.h>

enum {
    /* Fewer components are not a grid worth solving on, and may be the species of a reaction. */
    PT_MIN_FIELD = 24
};

/* Raises the tolerance of each component in a field to a fraction of the field's largest. `sizes`
 * are finite and not negative. */
void pt_relax_tails(size_t dim, const double *sizes, double *tolerances);

#endif
