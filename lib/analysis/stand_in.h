/* Finds a cheap propagator with which a rehearsal takes as many iterations as with the fine one. */
#ifndef PT_ANALYSIS_STAND_IN_H
#define PT_ANALYSIS_STAND_IN_H

#include "analysis/rehearsal.h"

/* `*out` is NULL if there is none. Otherwise it borrows the fine propagator's norm, and the caller
 * destroys it. The rehearsal's arguments are valid, and its span holds its number of chunks. */
paratime_status pt_stand_in_find(const pt_rehearsal *rehearsal, paratime_propagator **out);

#endif
