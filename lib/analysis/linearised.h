/* Classic Parareal, linearised about its coarse pass. */
#ifndef PT_ANALYSIS_LINEARISED_H
#define PT_ANALYSIS_LINEARISED_H

#include "analysis/derivatives.h"

typedef struct pt_linearised {
    double initial_error; /* max_n w^-n |U_n - U*_n| for the coarse pass, to first order */
    /* |I + Dv|: the 2-norm of the map from one iterate's errors to the next one's. NaN if that map
     * is too large, or has no transpose. */
    double contraction;
} pt_linearised;

/* `derivatives` are those along the trajectory, and were computed with `keeps_matrices`. */
paratime_status pt_linearise(pt_trajectory *trajectory, const pt_derivatives *derivatives, double w,
                             pt_linearised *linearised);

#endif
