/* A rehearsal is a solve that the user does not see: the driver, run on a private copy of a
 * solver's settings. */
#ifndef PT_ANALYSIS_REHEARSAL_H
#define PT_ANALYSIS_REHEARSAL_H

#include "analysis/trajectory.h"
#include "driver/solver.h"

/* The arguments of paratime_solve. All of them are borrowed. */
typedef struct pt_rehearsal {
    const char *caller; /* the public function, for messages */
    pt_settings settings;
    double t0, t1;
    const double *u0;
} pt_rehearsal;

/* The solve of these settings on this process alone, with no limit on iterations, and with nothing
 * delivered, kept or estimated. Checks the arguments, and refuses states that are split
 * between ranks. */
paratime_status pt_rehearsal_make(pt_rehearsal *rehearsal, const char *caller,
                                  const pt_settings *settings, double t0, double t1,
                                  const double *u0);

/* Classic Parareal from a coarse pass, on the first `most` chunks or on all if they are fewer. The
 * number of chunks must be set. */
pt_rehearsal pt_rehearsal_classic(const pt_rehearsal *rehearsal, size_t most);

/* Opens the trajectory of the first window, as pt_trajectory_open does. */
paratime_status pt_rehearsal_open_trajectory(const pt_rehearsal *rehearsal,
                                             pt_trajectory *trajectory);

/* As paratime_solve, except that reaching the limit on iterations is no failure. */
paratime_status pt_rehearse(const pt_rehearsal *rehearsal, paratime_result **out);

/* The same, for the number of iterations alone. */
paratime_status pt_rehearse_count(const pt_rehearsal *rehearsal, size_t *iterations);

#endif
