/* Finds a cheap propagator with which a rehearsal takes as many iterations as with the fine one. */
#ifndef PT_ANALYSIS_STAND_IN_H
#define PT_ANALYSIS_STAND_IN_H

#include "analysis/rehearsal.h"

/* Zero if there is none. */
typedef struct pt_stand_in {
    paratime_propagator *propagator; /* borrows the fine propagator's norm */
    paratime_criterion *criterion;   /* to rehearse with; NULL for the solver's own */
} pt_stand_in;

/* Fills the zeroed `out`, which the caller frees even after a failure. The rehearsal's arguments
 * are valid, and its span holds its number of chunks. */
paratime_status pt_stand_in_find(const pt_rehearsal *rehearsal, pt_stand_in *out);
void pt_stand_in_free(pt_stand_in *stand_in);

#endif
