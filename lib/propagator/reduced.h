/* The parts of a reduced propagator, for a method that works on both its models. */
#ifndef PT_PROPAGATOR_REDUCED_H
#define PT_PROPAGATOR_REDUCED_H

#include "propagator/propagator.h"

/* Between a model of `dim` values and a smaller one of `inner_dim`. */
typedef struct pt_transfers {
    paratime_transfer_fn restriction, interpolation; /* both NULL if the models are the same */
    void *user;
    size_t dim, inner_dim;
} pt_transfers;

/* The propagator that a reduced one is around. Any other kind is its own, with no callbacks in
 * `*transfers`. */
const paratime_propagator *pt_reduced_inner(const paratime_propagator *propagator,
                                            pt_transfers *transfers);

/* Applies the restriction or the interpolation, as `which` says. The ranks that share the states of
 * `stepper` get the same outcome. */
pt_outcome pt_transfer(const pt_transfers *transfers, const pt_stepper *stepper, pt_callback which,
                       double t, const double *from, double *to);

#endif
