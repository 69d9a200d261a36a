/* Estimates the distance from the accepted solution to the serial fine run.
 *
 * To first order, the error e_n of the start U_n obeys
 *
 *     e_n = DF e_(n-1) + (U_n - F(U_(n-1))) + rounding,
 *
 * and this is followed as chunks retire. DF e is a difference of the coarse propagator, which costs
 * one solve, plus (DF - DG) e from the secants that the chunk's iterations have left. A rougher
 * coarse propagator takes more iterations, and so leaves more secants. Where it is nowhere near the
 * fine one, the difference is of the fine propagator instead. flow.h carries the part of e along
 * the flow. */
#ifndef PT_DRIVER_ERROR_ESTIMATE_H
#define PT_DRIVER_ERROR_ESTIMATE_H

#include "driver/flow.h"
#include "driver/secants.h"

/* An unstable G can agree with F on a smooth solution, and yet grow errors that F damps. So growth
 * under G is checked against F now and then. Zero is the state for a new G. */
typedef struct pt_growth_audit {
    double log_growth; /* of the error under G, since it was least or was checked */
    double passed;     /* how many checks G has passed; negative once it has failed one */
} pt_growth_audit;

/* Zero is a solve without an estimate, for which the calls below do nothing. */
typedef struct pt_error_estimate {
    const pt_method *method; /* borrowed */
    const pt_norm *norm;     /* borrowed */
    double level;
    pt_flow flow;
    pt_secants secants;
    double *error;          /* at the head, on the head's owner */
    pt_growth_audit *audit; /* follows `error` in memory, and travels with it */

    /* For one chunk. */
    double change;      /* the state's largest across it */
    bool is_small;      /* whether the error, less its part along the flow, is small beside that */
    pt_norm weights;    /* in which the flow and the secants measure angles; it owns nothing */
    double *product;    /* a derivative times the error */
    double *mismatch;   /* (DF - DG) times the error */
    double *along_flow; /* what the part along the flow becomes */
    double *coarse_end; /* if the method has none */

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

/* Carries the error across the first `count` chunks, which are about to retire. Every process calls
 * it. If the solve's `status` is already a failure, that and its message stand. Otherwise it fails
 * only if a propagator does so fatally, or the user's norm fails. */
paratime_status pt_error_estimate_retire(pt_error_estimate *estimate, size_t count,
                                         paratime_status status);

#endif
