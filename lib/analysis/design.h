/* Searches for the fewest coarse steps in a chunk with which the forecast meets a goal. */
#ifndef PT_ANALYSIS_DESIGN_H
#define PT_ANALYSIS_DESIGN_H

#include "analysis/forecast.h"

/* Sets `*step` to the longest coarse step that meets the goal within `goal->limit` iterations, or
 * to 0 if none does. The trajectory is open, and its coarse propagator can change its step. */
paratime_status pt_design_coarse_step(const pt_trajectory *trajectory, const pt_goal *goal,
                                      double *step);

#endif
