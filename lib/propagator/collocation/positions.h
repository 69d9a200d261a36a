/* Finds the positions of a second-order system: components with u_i' = factor u_j.
 *
 * A plain iteration passes an error from the velocity u_j to the position only in the next round.
 * Computing the positions from the new velocities nearly halves the number of rounds. One that is
 * missed or wrongly found affects only the speed; kernel.h says how each update sees to that. */
#ifndef PT_PROPAGATOR_COLLOCATION_POSITIONS_H
#define PT_PROPAGATOR_COLLOCATION_POSITIONS_H

#include "propagator/collocation/kernel.h"

/* Fills in `order`, which has room for `dim` components, as pt_update_order says, from f at some
 * stages. No component is in two pairs. `by_index` is scratch of the same size. Returns how many
 * positions there are. */
size_t pt_find_positions(size_t dim, const double *stages, const double *slopes,
                         pt_component *by_index, pt_component *order);

#endif
