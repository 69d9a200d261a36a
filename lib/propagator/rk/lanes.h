/* Advances many jobs together with an explicit Runge-Kutta stepper. */
#ifndef PT_PROPAGATOR_RK_LANES_H
#define PT_PROPAGATOR_RK_LANES_H

#include "propagator/stepper.h"

/* The `advance_lanes` function of a pt_explicit_stepper. */
void pt_explicit_advance_lanes(pt_stepper *base, pt_job *jobs, size_t count, pt_sharing *sharing);

#endif
