/* The weighted sum of slopes in a Runge-Kutta step, for one state. */
#ifndef PT_PROPAGATOR_RK_COMBINE_H
#define PT_PROPAGATOR_RK_COMBINE_H

#include <stdbool.h>
#include <stddef.h>

enum {
    /* Long states are summed in pieces of this length, in loops that a compiler vectorises. */
    PT_COMBINE_PIECE = 16
};

/* pt_combine for the components from `first`, of which there are `length` <= PT_COMBINE_PIECE. */
static inline void pt_combine_piece(size_t dim, const double *u, double h, size_t count,
                                    const double *weights, const double *slopes, double *sum,
                                    size_t first, size_t length)
{
    double increments[PT_COMBINE_PIECE];
    for (size_t i = 0; i < length; i++) {
        increments[i] = 0;
    }
    for (size_t j = 0; j < count; j++) {
        if (weights[j] != 0) {
            for (size_t i = 0; i < length; i++) {
                increments[i] += (h * weights[j]) * slopes[j * dim + first + i];
            }
        }
    }
    for (size_t i = 0; u != NULL && i < length; i++) {
        increments[i] = u[first + i] + increments[i];
    }
    for (size_t i = 0; i < length; i++) {
        sum[first + i] = increments[i];
    }
}

/* sum = u + h (weights[0] k_0 + ... + weights[count - 1] k_(count - 1)), where the k lie `dim`
 * apart in `slopes`. A k whose weight is zero has no effect, even if it is not finite. `u` may be
 * NULL for zero, or `sum` itself. */
static inline void pt_combine(size_t dim, const double *u, double h, size_t count,
                              const double *weights, const double *slopes, double *sum)
{
    size_t i = 0;
    for (; i + PT_COMBINE_PIECE <= dim; i += PT_COMBINE_PIECE) {
        pt_combine_piece(dim, u, h, count, weights, slopes, sum, i, PT_COMBINE_PIECE);
    }
    for (; i < dim; i++) {
        pt_combine_piece(dim, u, h, count, weights, slopes, sum, i, 1);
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
