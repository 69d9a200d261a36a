/* The adaptive propagator for radau5. */
#ifndef PT_PROPAGATOR_RK_RADAU_H
#define PT_PROPAGATOR_RK_RADAU_H

#include "propagator/propagator.h"

/* For a pt_adaptive_propagator whose tableau is the built-in radau5. */
extern const pt_propagator_methods pt_radau_methods;

#endif
