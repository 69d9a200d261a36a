/* Operations on states. Reductions run in a fixed order, so they give the same bits everywhere. */
#ifndef PT_BASE_VECTOR_H
#define PT_BASE_VECTOR_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <paratime/status.h>

/* Below this length a vector is handled one value at a time. Its values have usually just been
 * stored one at a time, and a wide load of them would stall until the stores retire. */
enum {
    PT_SHORT_VECTOR = 12
};

/* Reads one value, in a way that a compiler does not merge with its neighbours. */
static inline double pt_load_alone(const double *value)
{
    return *(const volatile double *)value;
}

/* `to` may be `from`. */
static inline void pt_copy(size_t n, const double *from, double *to)
{
    if (n >= PT_SHORT_VECTOR) {
        memmove(to, from, n * sizeof *to);
        return;
    }
    for (size_t i = 0; i < n; i++) {
        to[i] = pt_load_alone(&from[i]);
    }
}

/* Copies `n` values that lie `from_stride` apart to places that lie `to_stride` apart. */
static inline void pt_copy_strided(size_t n, const double *from, size_t from_stride, double *to,
                                   size_t to_stride)
{
    for (size_t i = 0; i < n; i++) {
        to[i * to_stride] = pt_load_alone(&from[i * from_stride]);
    }
}

/* The index of the first value that is NaN or infinite, or n. */
static inline size_t pt_first_nonfinite(size_t n, const double *v)
{
    size_t i = 0;
    while (i < n && isfinite(v[i])) {
        i++;
    }
    return i;
}

static inline bool pt_all_finite(size_t n, const double *v)
{
    return pt_first_nonfinite(n, v) == n;
}

/* The same for `n` values that lie `stride` apart. */
static inline bool pt_all_finite_strided(size_t n, const double *v, size_t stride)
{
    for (size_t i = 0; i < n; i++) {
        if (!isfinite(v[i * stride])) {
            return false;
        }
    }
    return true;
}

/* PARATIME_ERR_ARGUMENT, naming the entry, unless the array `name` is there and finite. */
paratime_status pt_check_finite(const char *caller, const char *name, size_t n, const double *v);

/* PARATIME_ERR_ARGUMENT unless `value` is finite and not negative. */
paratime_status pt_check_tolerance(const char *caller, const char *name, double value);

/* Whether no square in a sum of them can have overflowed, or have mattered and underflowed. */
static inline bool pt_squares_are_safe(double sum)
{
    return sum > 0x1p-900 && sum < 0x1p900;
}

/* The 2-norm of a finite vector, free of overflow and underflow in the squares. */
double pt_euclidean_norm(size_t n, const double *v);

/* y += factor x. */
static inline void pt_add_multiple(size_t n, double factor, const double *restrict x,
                                   double *restrict y)
{
    for (size_t i = 0; i < n; i++) {
        y[i] += factor * x[i];
    }
}

/* v /= divisor. */
static inline void pt_divide(size_t n, double divisor, double *v)
{
    for (size_t i = 0; i < n; i++) {
        v[i] /= divisor;
    }
}

/* The 2-norm of any vector: infinite if a value is not finite. */
static inline double pt_norm_or_infinity(size_t n, const double *v)
{
    return pt_all_finite(n, v) ? pt_euclidean_norm(n, v) : INFINITY;
}

/* A number in [0, 1) with no pattern in k that a stencil could follow. Far cheaper than a hash. */
static inline double pt_irregular(size_t k)
{
    return (double)((uint32_t)(k * k + k + 1) * 0x9E3779B9U) * 0x1p-32;
}

/* Folds values into a hash that starts from any number. Ranks compare their settings by it. */
uint64_t pt_hash(uint64_t hash, size_t n, const double *v);
uint64_t pt_hash_text(const char *text);

#endif
