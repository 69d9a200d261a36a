/* Tries the coarse methods that the library may choose, against one short fine solve from the head.
 * That gives the planner each one's cost, error and longest stable step before any iteration is
 * spent on it. */
#ifndef PT_DRIVER_COARSE_REHEARSAL_H
#define PT_DRIVER_COARSE_REHEARSAL_H

#include "driver/coarse.h"
#include "driver/convergence.h"
#include "driver/planner.h"

/* Runs the rehearsal that the planner waits for, and gives it the result. Every process calls it,
 * and the head's owner does the work. */
paratime_status pt_rehearse_coarse(pt_planner *planner, pt_coarse *coarse,
                                   pt_convergence_check *check);

#endif
