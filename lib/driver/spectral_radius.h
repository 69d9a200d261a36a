/* The spectral radius of the Jacobian, which limits the step of an explicit method. */
#ifndef PT_DRIVER_SPECTRAL_RADIUS_H
#define PT_DRIVER_SPECTRAL_RADIUS_H

#include "comm/process_grid.h"
#include "problem/problem.h"

enum {
    /* With this many calls of f the power method is within 10% on the heat equation. */
    PT_SPECTRAL_RADIUS_CALLS = 11,
    /* The fewest: one product to find a stiff direction, and a pair to measure it. */
    PT_ROUGH_RADIUS_CALLS = 4,
};

typedef struct pt_spectrum {
    double radius;
    /* 1 or -1 if the largest eigenvalues lie along that half of the real axis, as with diffusion,
     * and else 0. */
    int real_sign;
} pt_spectrum;

/* Estimates it at (t, u) by the power method on differences of f. `sizes` are those of the
 * components, not negative, and `scratch` holds four states. It is zero if f has no value near `u`.
 * Only a fatal outcome is returned. The ranks that share the state call it together. */
pt_outcome pt_spectral_radius(pt_system *system, const pt_process_grid *processes, double t,
                              const double *u, const double *sizes, size_t calls, double *scratch,
                              pt_spectrum *spectrum);

#endif
