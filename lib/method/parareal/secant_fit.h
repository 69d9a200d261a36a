/* The mismatch at a new start, from a linear fit to the samples that are nearest to it. */
#ifndef PT_METHOD_PARAREAL_SECANT_FIT_H
#define PT_METHOD_PARAREAL_SECANT_FIT_H

#include "method/parareal/scaled_space.h"

enum {
    PT_FIT_NEIGHBOURS = 12
};

/* A sample is a scaled start followed by its scaled mismatch. */
typedef struct pt_secant_fit {
    const pt_scaled_space *space;
    size_t count;
    const double *nearest[PT_FIT_NEIGHBOURS + 1]; /* samples, by rising distance */
    double squares[PT_FIT_NEIGHBOURS + 1];        /* of those distances */
} pt_secant_fit;

/* Keeps the `sample` if it is among the nearest. `square` is that of its start's distance. */
void pt_secant_fit_offer(pt_secant_fit *fit, const double *sample, double square);

/* Adds to `term` the fitted mismatch at `start`, less that of the sample `old`. Returns false if
 * there is no fit. `start` is overwritten, and `scratch` holds PT_FIT_NEIGHBOURS vectors. */
bool pt_secant_fit_apply(const pt_secant_fit *fit, double *start, const double *old,
                         double *scratch, double *term);

#endif
