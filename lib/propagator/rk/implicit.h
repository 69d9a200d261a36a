/* Fixed-step implicit Runge-Kutta methods. */
#ifndef PT_PROPAGATOR_RK_IMPLICIT_H
#define PT_PROPAGATOR_RK_IMPLICIT_H

#include "propagator/propagator.h"

/* The arguments have been checked. */
paratime_status pt_implicit_create(paratime_propagator **out, paratime_problem *problem,
                                   const paratime_tableau *tableau, double step);

#endif
