/* The weighted sum of slopes in a Runge-Kutta step, for one state. */
#ifndef PT_PROPAGATOR_RK_COMBINE_H
#define PT_PROPAGATOR_RK_COMBINE_H

#include <stdbool.h>
#include <stddef.h>

/* sum = u + h (weights[0] k_0 + ... + weights[count - 1] k_(count - 1)), where the k lie `dim`
 * apart in `slopes`. A k whose weight is zero has no effect, even if it is not finite. `u` may be
 * NULL for zero, or `sum` itself. */
static inline void pt_combine(size_t dim, const double *u, double h, size_t count,
                              const double *weights, const double *slopes, double *sum)
{
    for (size_t i = 0; i < dim; i++) {
        double increment = 0;
        for (size_t j = 0; j < count; j++) {
            if (weights[j] != 0) {
                increment += (h * weights[j]) * slopes[j * dim + i];
            }
        }
        sum[i] = u != NULL ? u[i] + increment : increment;
    }
}

/* Whether the last of `stages` rows of `a` is `b`, so that the last stage is the step's result. */
static inline bool pt_last_stage_is_result(size_t stages, const double *a, const double *b)
{
    for (size_t j = 0; j < stages; j++) {
        if (a[(stages - 1) * stages + j] != b[j]) {
            return false;
        }
    }
    return true;
}

#endif
