/* Fixed-step explicit Runge-Kutta methods. */
#ifndef PT_PROPAGATOR_RK_EXPLICIT_H
#define PT_PROPAGATOR_RK_EXPLICIT_H

#include "propagator/propagator.h"

/* The arguments have been checked. */
paratime_status pt_explicit_create(paratime_propagator **out, paratime_problem *problem,
                                   const paratime_tableau *tableau, double step);

#endif
