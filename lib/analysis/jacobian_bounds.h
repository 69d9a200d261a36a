/* The constants mu = max |J| and nu = max |dJ/dt| of Theorem 4.2, sampled along a trajectory. */
#ifndef PT_ANALYSIS_JACOBIAN_BOUNDS_H
#define PT_ANALYSIS_JACOBIAN_BOUNDS_H

#include "analysis/trajectory.h"

/* Samples the Jacobian of `problem` at each coarse step. The coarse pass must have been made. */
paratime_status pt_jacobian_bounds(pt_trajectory *trajectory, paratime_problem *problem, double *mu,
                                   double *nu);

#endif
