/* Estimates the distance from the accepted solution to the serial fine run.
 *
 * To first order, the error e_n of the start U_n obeys
 *
 *     e_n = DF e_(n-1) + (U_n - F(U_(n-1))) + rounding,
 *
 * and this is followed as chunks retire. flow.h carries the part of e along the flow, and
 * fine_derivative.h the rest. A rougher coarse propagator takes more iterations, and so leaves more
 * secants to correct its derivative with. */
#ifndef PT_DRIVER_ERROR_ESTIMATE_H
#define PT_DRIVER_ERROR_ESTIMATE_H

#include "driver/fine_derivative.h"
#include "driver/flow.h"
#include "driver/secants.h"

/* Zero is a solve without an estimate, for which the calls below do nothing. */
typedef struct pt_error_estimate {
    const pt_method *method; /* borrowed */
    const pt_norm *norm;     /* borrowed */
    double level;
    pt_flow flow;
    pt_secants secants;
    pt_fine_derivative derivative;
    double *error; /* at the head, on the head's owner; the derivative's history follows it */

    /* For one chunk. */
    pt_norm weights;    /* in which the flow and the secants measure angles; it owns nothing */
    double *mismatch;   /* (DF - DG) times the error */
    double *along_flow; /* what the part along the flow becomes */
    double *scratch;    /* two states */

    /* The same on every process. */
    double size;       /* the norm of `error`; NaN after a failure */
    double level_time; /* the first boundary at which that exceeded `level`, or NaN */
} pt_error_estimate;

/* Fills the zeroed `estimate`, which the caller closes even after a failure. */
paratime_status pt_error_estimate_open(pt_error_estimate *estimate, const pt_method *method,
                                       const pt_norm *norm);
void pt_error_estimate_close(pt_error_estimate *estimate);

/* After each iteration, once the window's `solved` and the chunks' `solves` are up to date. */
void pt_error_estimate_observe(pt_error_estimate *estimate);

/* When the coarse propagator has changed. */
void pt_error_estimate_forget_secants(pt_error_estimate *estimate);

/* Adds the calls that no stepper of the solve has counted. */
void pt_error_estimate_add_counts(const pt_error_estimate *estimate, pt_counts *fine,
                                  pt_counts *coarse);

/* Carries the error across the first `count` chunks, which are about to retire. Every process calls
 * it. If the solve's `status` is already a failure, that and its message stand. Otherwise it fails
 * only if a propagator does so fatally, or the user's norm fails. */
paratime_status pt_error_estimate_retire(pt_error_estimate *estimate, size_t count,
                                         paratime_status status);

#endif
