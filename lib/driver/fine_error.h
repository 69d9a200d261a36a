/* The fine propagator's own error over each chunk, for the criterion that holds jumps to a fraction
 * of it. A chunk is crossed once more with half the step, since twice the step may be unstable, and
 * a shorter stretch would not show how much of the error decays within the chunk. */
#ifndef PT_DRIVER_FINE_ERROR_H
#define PT_DRIVER_FINE_ERROR_H

#include "driver/measure.h"

/* What every process knows of a chunk. */
typedef struct pt_chunk_error {
    bool known;
    double error;
    double moved; /* how far its start has moved since that was measured */
} pt_chunk_error;

/* Zero is for a criterion that does not need it. */
typedef struct pt_fine_error {
    pt_measurer *measurer; /* borrowed */
    paratime_propagator *refined;
    double richardson; /* the error, over the distance between the two ends */
    double latest;     /* the mean error of the latest batch that found any; or 0 */
    pt_steppers steppers;
    double *ends;           /* of the refined solves, by slot */
    pt_chunk_error *chunks; /* a ring, by the number of the chunk */
    size_t *positions;      /* of the jobs in the batch */
    double *shared;         /* by position: the errors, then the work that they took */
} pt_fine_error;

/* Makes the propagator with half the step. The error of `fine` is `richardson` times their
 * distance. PARATIME_ERR_ARGUMENT if `fine` has no step to halve. */
paratime_status pt_refine(paratime_propagator *fine, paratime_propagator **refined,
                          double *richardson);

/* Fills the zeroed `self`, which the caller closes even after a failure. */
paratime_status pt_fine_error_open(pt_fine_error *self, pt_measurer *measurer);
void pt_fine_error_close(pt_fine_error *self);

/* Adds the errors to the measures of the `solved` chunks, which have just been made. `work` is what
 * that took, over all chunks. Every process calls it. */
paratime_status pt_measure_fine_errors(pt_fine_error *self, const pt_iteration *iteration,
                                       size_t solved, double *work);

/* For planning: a chunk's error if that is known, and otherwise a guess. 0 if the criterion does
 * not need it. */
double pt_likely_fine_error(const pt_fine_error *self, const pt_measure *measure, double size);

/* The error of a fine solve of this process that went from `view->start` to `view->end`; 0 if it
 * cannot be found. It overwrites `view->next_start`, and adds to `work`. */
paratime_status pt_fine_error_of(pt_fine_error *self, double t0, double t1,
                                 const pt_chunk_view *view, double *error, double *work);

#endif
