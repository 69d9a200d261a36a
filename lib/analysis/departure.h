/* How far small errors in each chunk take a run away from a pilot run. The pilot is one iteration
 * that has kept its states, so they are a coarse pass. That pass is repeated with the errors. */
#ifndef PT_ANALYSIS_DEPARTURE_H
#define PT_ANALYSIS_DEPARTURE_H

#include "analysis/rehearsal.h"

/* Largest distances over the boundaries, in units of the scales. */
typedef struct pt_departure {
    double distance; /* between the two runs */
    double range;    /* of the pilot from its start */
} pt_departure;

/* Each error is that `fraction` of the pilot's jump. */
paratime_status pt_departure_by_jumps(const pt_rehearsal *rehearsal, const paratime_result *pilot,
                                      double fraction, pt_departure *departure);

/* Each error is the rounding of so many steps. */
paratime_status pt_departure_by_rounding(const pt_rehearsal *rehearsal,
                                         const paratime_result *pilot, double steps,
                                         pt_departure *departure);

#endif
