/* How many iterations classic Parareal will take, by running it on its own linearisation. */
#ifndef PT_ANALYSIS_FORECAST_H
#define PT_ANALYSIS_FORECAST_H

#include "analysis/derivatives.h"

/* A solver's criterion and iteration limit, in the terms of the analysis. */
typedef struct pt_goal {
    double atol, rtol; /* the tolerance is atol + rtol times the size of the smallest state */
    double w; /* the error at boundary n is weighted by w^-n; at least 1, or 0 to use |DF| */
    size_t confirming;   /* iterations that the criterion needs after the error is small enough */
    size_t limit;        /* on iterations; SIZE_MAX for none */
    bool stops_on_jumps; /* whether chunks retire as their jumps close; w is then 1 */
} pt_goal;

typedef struct pt_forecast {
    pt_chunk_norms norms; /* the largest over the chunks */
    double w;             /* the weight that was used */
    double tolerance;     /* on the weighted error */
    double initial_error; /* the largest weighted error of the coarse pass */
    size_t iterations;    /* that bring the error down to the tolerance */
    size_t stop;          /* the iterations after which the criterion holds */
} pt_forecast;

/* Makes the coarse pass of an open trajectory, differentiates along it, and forecasts. It simulates
 * at most `horizon` iterations; if those are not enough, the answer is the number of chunks. */
paratime_status pt_forecast_make(pt_trajectory *trajectory, const pt_goal *goal, size_t horizon,
                                 pt_forecast *forecast);

#endif
