#include "base/vector.h"

#include "base/error.h"

paratime_status pt_check_finite(const char *caller, const char *name, size_t n, const double *v)
{
    PT_REQUIRE_IN(caller, v != NULL, "%s is NULL", name);
    const size_t i = pt_first_nonfinite(n, v);
    PT_REQUIRE_IN(caller, i == n, "%s[%zu] is %g; it must be finite", name, i, v[i]);
    return PARATIME_OK;
}

paratime_status pt_check_tolerance(const char *caller, const char *name, double value)
{
    PT_REQUIRE_IN(caller, isfinite(value) && value >= 0,
                  "%s is %g; it must be finite and not negative", name, value);
    return PARATIME_OK;
}

static double sum_of_squares(size_t n, const double *v, double factor)
{
    /* Independent sums, which a compiler may turn into vectors without changing the order. */
    double sums[4] = {0};
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        for (size_t j = 0; j < 4; j++) {
            sums[j] += (factor * v[i + j]) * (factor * v[i + j]);
        }
    }
    double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; i < n; i++) {
        sum += (factor * v[i]) * (factor * v[i]);
    }
    return sum;
}

double pt_euclidean_norm(size_t n, const double *v)
{
    const double sum = sum_of_squares(n, v, 1);
    if (pt_squares_are_safe(sum)) {
        return sqrt(sum);
    }
    /* A power of two moves the squares into range without rounding. */
    const double factor = sum < 1 ? 0x1p600 : 0x1p-600;
    return sqrt(sum_of_squares(n, v, factor)) / factor;
}

uint64_t pt_hash(uint64_t hash, size_t n, const double *v)
{
    for (size_t i = 0; i < n; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &v[i], sizeof bits);
        hash = (hash ^ bits) * UINT64_C(0x9e3779b97f4a7c15) + 1;
        hash ^= hash >> 29;
    }
    return hash;
}

uint64_t pt_hash_text(const char *text)
{
    uint64_t hash = 0;
    for (; *text != '\0'; text++) {
        hash = pt_hash(hash, 1, &(double){*text});
    }
    return hash;
}
