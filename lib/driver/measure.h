/* The norms of an iterate: sizes, jumps, updates and secants. */
#ifndef PT_DRIVER_MEASURE_H
#define PT_DRIVER_MEASURE_H

#include "criterion/criterion.h"
#include "driver/method.h"

typedef struct pt_measurer {
    const pt_method *method; /* borrowed */
    const paratime_criterion *criterion;
    pt_norm norm;         /* the fine propagator's */
    double *scratch;      /* one state */
    pt_measure *measures; /* by position */
} pt_measurer;

/* Fills the zeroed `measurer`, which the caller closes even after a failure. */
paratime_status pt_measurer_open(pt_measurer *measurer, const pt_method *method);
void pt_measurer_close(pt_measurer *measurer);

/* |a - b|, or |a| if `b` is NULL. The ranks that share the states call it together. */
paratime_status pt_measure_distance(const pt_measurer *measurer, const double *a, const double *b,
                                    double *value);

/* Gives every process the measures of the first `count` chunks, which the method has just solved.
 * The window's `solved` is still that of the iteration before. Fails only if the user's norm does.
 */
paratime_status pt_measure_chunks(pt_measurer *measurer, size_t count);

#endif
