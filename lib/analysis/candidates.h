/* The propagators that might stand in for the fine one, each made to cost about a given work. */
#ifndef PT_ANALYSIS_CANDIDATES_H
#define PT_ANALYSIS_CANDIDATES_H

#include "propagator/propagator.h"

enum {
    PT_CANDIDATES = 5
};

/* What candidates are made from. */
typedef struct pt_candidate_source {
    paratime_propagator *propagator; /* borrowed */
    double length;                   /* of a chunk */
    double work;                     /* of the propagator over one chunk; positive */
} pt_candidate_source;

/* The first candidates are the usual ones. The rest are for when stability limits those. */
size_t pt_usual_candidates(const pt_candidate_source *source);

/* Makes candidate `index`, to take about `work` for a chunk. `*out` is NULL if there is none. */
paratime_status pt_candidate_create(paratime_propagator **out, const pt_candidate_source *source,
                                    size_t index, double work);

#endif
