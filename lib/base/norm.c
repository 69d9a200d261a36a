#include "base/norm.h"

#include <float.h>

#include "base/memory.h"
#include "base/vector.h"

static paratime_status replace_scales(pt_norm *norm, size_t dim, const double *scales)
{
    double *copy = NULL;
    if (scales != NULL) {
        PT_NEW(copy, dim, "the scales");
        pt_copy(dim, scales, copy);
    }
    free(norm->scales);
    norm->scales = copy;
    return PARATIME_OK;
}

paratime_status pt_norm_set_scales(const char *caller, pt_norm *norm, size_t dim,
                                   const double *scales)
{
    for (size_t i = 0; scales != NULL && i < dim; i++) {
        PT_REQUIRE_IN(caller, isfinite(scales[i]) && scales[i] > 0,
                      "scales[%zu] is %g; it must be positive and finite", i, scales[i]);
    }
    return replace_scales(norm, dim, scales);
}

paratime_status pt_norm_copy(const pt_norm *norm, size_t dim, pt_norm *copy)
{
    copy->fn = norm->fn;
    copy->user = norm->user;
    return replace_scales(copy, dim, norm->scales);
}

void pt_norm_free(pt_norm *norm)
{
    free(norm->scales);
    norm->scales = NULL;
}

void pt_norm_fingerprint(const pt_norm *norm, size_t dim, pt_fingerprint *fingerprint)
{
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, norm->fn != NULL, "the norm");
    pt_fingerprint_add_hash(fingerprint, PT_SAME_IN_TIME,
                            pt_hash(0, norm->scales != NULL ? dim : 0, norm->scales), "the scales");
}

double pt_norm_largest(const pt_norm *norm, size_t dim, const double *a, const double *b)
{
    double largest = 0;
    for (size_t i = 0; i < dim; i++) {
        const double size = fabs(b != NULL ? a[i] - b[i] : a[i]) / pt_norm_scale(norm, i);
        largest = isnan(size) ? INFINITY : size > largest ? size : largest;
    }
    return largest;
}

double pt_norm_dot(const pt_norm *norm, size_t dim, const double *a, const double *b)
{
    double sum = 0;
    for (size_t i = 0; i < dim; i++) {
        sum +=
            norm->scales != NULL ? a[i] / norm->scales[i] * (b[i] / norm->scales[i]) : a[i] * b[i];
    }
    return sum;
}

static paratime_status call_user_norm(const pt_norm *norm, size_t dim, double *v, double *value)
{
    /* The callback may be collective, so it is called even if the difference overflowed. */
    for (size_t i = 0; i < dim; i++) {
        v[i] = isfinite(v[i]) ? v[i] : DBL_MAX;
    }
    *value = NAN;
    const int code = norm->fn(v, value, norm->user);
    if (code != 0) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "the norm callback returned %d", code);
    }
    if (*value < 0) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "the norm callback gave %g; a norm is not negative",
                       *value);
    }
    /* A wild guess can overflow inside the callback, which is no reason to fail. */
    *value = isnan(*value) ? INFINITY : *value;
    return PARATIME_OK;
}

paratime_status pt_norm_measure(const pt_norm *norm, size_t dim, const double *a, const double *b,
                                double *scratch, double *distance)
{
    if (b == NULL) {
        pt_copy(dim, a, scratch);
    } else {
        for (size_t i = 0; i < dim; i++) {
            scratch[i] = a[i] - b[i];
        }
    }
    if (norm->fn != NULL) {
        return call_user_norm(norm, dim, scratch, distance);
    }
    for (size_t i = 0; norm->scales != NULL && i < dim; i++) {
        scratch[i] /= norm->scales[i];
    }
    *distance = pt_euclidean_norm(dim, scratch);
    return PARATIME_OK;
}

double pt_scaled_distance(const pt_norm *norm, size_t dim, const double *a, const double *b,
                          double *scratch)
{
    double distance = INFINITY;
    if (pt_all_finite(dim, a)) {
        /* Only a norm callback can fail. */
        (void)pt_norm_measure(&(pt_norm){.scales = norm->scales}, dim, a, b, scratch, &distance);
    }
    return distance;
}
