/* The adaptive propagator for explicit embedded pairs. */
#ifndef PT_PROPAGATOR_RK_EXPLICIT_PAIR_H
#define PT_PROPAGATOR_RK_EXPLICIT_PAIR_H

#include "propagator/propagator.h"

/* For a pt_adaptive_propagator whose tableau is such a pair. */
extern const pt_propagator_methods pt_explicit_pair_methods;

#endif
