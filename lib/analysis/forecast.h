/* How many iterations classic Parareal will take, by running it on its own linearisation. */
#ifndef PT_ANALYSIS_FORECAST_H
#define PT_ANALYSIS_FORECAST_H

#include "analysis/derivatives.h"

/* What a solve is after, in the terms of the analysis. */
typedef struct pt_goal {
    double atol, rtol;
    double w;            /* at least 1; 0 for |DF| */
    size_t confirming;   /* batches that the criterion takes beyond the one that has the answer */
    size_t limit;        /* on batches; SIZE_MAX for none */
    bool stops_on_jumps; /* whether chunks retire as their jumps close; w is then 1 */
} pt_goal;

typedef struct pt_forecast {
    pt_chunk_norms norms;
    double w, tolerance;
    double initial_error;
    size_t iterations; /* that bring the error down to the tolerance */
    size_t stop;       /* after which the criterion holds */
} pt_forecast;

/* Makes the pass of a trajectory that has begun, surveys it and forecasts. It looks no further than
 * `horizon` iterations: past those the answer is the number of chunks. */
paratime_status pt_forecast_make(pt_trajectory *trajectory, const pt_goal *goal, size_t horizon,
                                 pt_forecast *forecast);

#endif
