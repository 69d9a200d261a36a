/* Applies DF, the derivative of a chunk's fine map, to the estimated error.
 *
 * DF e is a difference of the first of these that is close to F on the chunk: the surrogate, the
 * coarse propagator G, and F itself. To that of G it adds (DF - DG) e from the secants. */
#ifndef PT_DRIVER_FINE_DERIVATIVE_H
#define PT_DRIVER_FINE_DERIVATIVE_H

#include "driver/surrogate.h"

/* What the chunks so far have shown. It goes from rank to rank with the error. Zero is the state
 * for a new G.
 *
 * An unstable propagator can agree with F on a smooth solution, and yet grow errors that F damps.
 * So growth is checked against F now and then. */
typedef struct pt_derivative_history {
    double log_growth;       /* of the error, since it was least or was checked */
    double checks_passed;    /* negative once G has failed one */
    double coarse_error;     /* the latest |F - G|, over the state's change */
    double surrogate_misses; /* the latest tries in a row on which it was not close */
    double surrogate_pause;  /* the chunks until the next try; infinite if it has failed a check */
} pt_derivative_history;

typedef struct pt_fine_derivative {
    const pt_method *method; /* borrowed, as are the next five */
    const pt_norm *norm;
    double *error;
    const double *mismatch; /* (DF - DG) times the error */
    pt_derivative_history *history;
    double *scratch; /* two states */
    pt_surrogate surrogate;

    /* The caller sets these for each chunk. */
    double change; /* the largest of the state across it, in units of the scales */
    bool is_small; /* whether the error is small beside that */
} pt_fine_derivative;

/* error = DF error, for a local chunk. Where F has no value on either side of the start, the error
 * stays as it is. Only a fatal outcome is returned. The ranks that share the state call it
 * together. */
pt_outcome pt_fine_derivative_apply(pt_fine_derivative *self, const pt_chunk *chunk);

/* error = end - F(start - error), for a method whose ends are not those of F. Only F shows by how
 * much they differ. Only a fatal outcome is returned. */
pt_outcome pt_fine_derivative_follow_serial_run(pt_fine_derivative *self, const pt_chunk *chunk);

/* The largest component of the error, in units of the scales; infinite if one is not finite. */
double pt_largest_error(const pt_fine_derivative *self);

#endif
