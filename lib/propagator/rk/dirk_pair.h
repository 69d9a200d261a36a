/* The adaptive propagator for diagonally implicit embedded pairs. */
#ifndef PT_PROPAGATOR_RK_DIRK_PAIR_H
#define PT_PROPAGATOR_RK_DIRK_PAIR_H

#include "propagator/propagator.h"

/* For a pt_adaptive_propagator whose tableau is such a pair. */
extern const pt_propagator_methods pt_dirk_pair_methods;

#endif
