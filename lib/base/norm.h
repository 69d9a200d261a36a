/* The norm in which states are compared: the user's, or Euclidean after division by scales. */
#ifndef PT_BASE_NORM_H
#define PT_BASE_NORM_H

#include <paratime/problem.h>

#include "base/fingerprint.h"
#include "base/vector.h"

typedef struct pt_norm {
    paratime_norm_fn fn; /* NULL for the default */
    void *user;
    double *scales; /* owned; NULL for all 1 */
} pt_norm;

/* Checks and copies `scales`, which may be NULL. On failure the norm is unchanged. */
paratime_status pt_norm_set_scales(const char *caller, pt_norm *norm, size_t dim,
                                   const double *scales);

/* Fills the zeroed `copy`. */
paratime_status pt_norm_copy(const pt_norm *norm, size_t dim, pt_norm *copy);

void pt_norm_free(pt_norm *norm);

void pt_norm_fingerprint(const pt_norm *norm, size_t dim, pt_fingerprint *fingerprint);

static inline double pt_norm_scale(const pt_norm *norm, size_t i)
{
    return norm->scales != NULL ? norm->scales[i] : 1;
}

/* The largest component of a - b, or of a if `b` is NULL, in units of the scales. Infinite if one
 * is not finite. */
double pt_norm_largest(const pt_norm *norm, size_t dim, const double *a, const double *b);

/* The inner product of the default norm: Euclidean, after division by any scales. */
double pt_norm_dot(const pt_norm *norm, size_t dim, const double *a, const double *b);

/* |a - b|, or |a| if `b` is NULL, for finite a and b; infinite if it overflows. `scratch` holds
 * `dim` values and may be `a`. Fails only if the user's norm does. */
paratime_status pt_norm_measure(const pt_norm *norm, size_t dim, const double *a, const double *b,
                                double *scratch, double *distance);

/* The same in the norm's scales alone, which cannot fail. Infinite if `a` is not finite. */
double pt_scaled_distance(const pt_norm *norm, size_t dim, const double *a, const double *b,
                          double *scratch);

/* pt_norm_measure, but inline for a short state in the plain Euclidean norm. */
static inline paratime_status pt_norm_distance(const pt_norm *norm, size_t dim, const double *a,
                                               const double *b, double *scratch, double *distance)
{
    if (dim < PT_SHORT_VECTOR && norm->fn == NULL && norm->scales == NULL) {
        double sum = 0;
        for (size_t i = 0; i < dim; i++) {
            const double difference =
                b != NULL ? pt_load_alone(&a[i]) - b[i] : pt_load_alone(&a[i]);
            sum += difference * difference;
        }
        if (pt_squares_are_safe(sum)) {
            *distance = sqrt(sum);
            return PARATIME_OK;
        }
    }
    return pt_norm_measure(norm, dim, a, b, scratch, distance);
}

#endif
