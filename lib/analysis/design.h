/* Searches for the fewest coarse steps in a chunk with which a solve meets a goal. */
#ifndef PT_ANALYSIS_DESIGN_H
#define PT_ANALYSIS_DESIGN_H

#include "analysis/serial_run.h"

/* Sets `*step` to the longest coarse step found whose answer is within `tolerance` of the serial
 * run after at most `iterations`, or to 0. The coarse propagator can change its step. */
paratime_status pt_design_coarse_step(const pt_rehearsal *classic, const pt_serial_run *serial,
                                      double tolerance, size_t iterations, double *step);

#endif
