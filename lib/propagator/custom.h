/* The user's own time stepper. */
#ifndef PT_PROPAGATOR_CUSTOM_H
#define PT_PROPAGATOR_CUSTOM_H

#include "propagator/propagator.h"

bool pt_propagator_is_custom(const paratime_propagator *propagator);

#endif
