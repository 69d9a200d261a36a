/* The contraction factor of Theorem 4.1, and the balls that follow from it. */
#include "analysis/formulas.h"

#include <float.h>

#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"

paratime_status pt_check_at_least_one(const char *caller, const char *name, double value)
{
    PT_REQUIRE_IN(caller, isfinite(value) && value >= 1,
                  "%s is %g; it must be finite and at least 1", name, value);
    return PARATIME_OK;
}

paratime_status pt_check_count(const char *caller, const char *name, size_t count)
{
    PT_REQUIRE_IN(caller, count > 0, "%s is 0; it must be at least 1", name);
    return PARATIME_OK;
}

paratime_status pt_check_sizes(const char *caller, const char *name, size_t count,
                               const double *sizes)
{
    PT_REQUIRE_IN(caller, count <= PT_MAX_BYTES / sizeof *sizes,
                  "%s cannot hold %zu values; no array is that large", name, count);
    PT_TRY(pt_check_finite(caller, name, count, sizes));
    for (size_t i = 0; i < count; i++) {
        PT_REQUIRE_IN(caller, sizes[i] >= 0, "%s[%zu] is %g; it must not be negative", name, i,
                      sizes[i]);
    }
    return PARATIME_OK;
}

long double pt_log_geometric_sum(double norm, double w, size_t terms)
{
    if (norm == 0 || terms == 1) {
        return 0;
    }
    if (norm == w) {
        return logl((long double)terms);
    }
    /* For norm / w near 1, norm - w is exact, while the quotient would round its digits away. */
    const long double excess = ((long double)norm - w) / w;
    const long double rate = fabsl(excess) < 0.5L ? log1pl(excess) : logl(norm) - logl(w);
    /* Factoring out the largest term leaves a decreasing series, which cannot overflow. */
    const long double largest = rate > 0 ? (long double)(terms - 1) * rate : 0;
    return largest + logl(expm1l(-(long double)terms * fabsl(rate)) / expm1l(-fabsl(rate)));
}

long double pt_log_beta(double coarse_norm, double mismatch, size_t chunks, double w)
{
    if (mismatch == 0) {
        return -INFINITY;
    }
    return logl(mismatch) - logl(w) + pt_log_geometric_sum(coarse_norm, w, chunks);
}

static paratime_status check_factors(const char *caller, double coarse_norm, double mismatch,
                                     size_t chunks)
{
    PT_TRY(pt_check_tolerance(caller, "coarse_norm", coarse_norm));
    PT_TRY(pt_check_tolerance(caller, "mismatch", mismatch));
    return pt_check_count(caller, "chunks", chunks);
}

paratime_status paratime_transport_factor(double coarse_norm, size_t chunks, double *factor)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(factor);
    PT_TRY(check_factors(__func__, coarse_norm, 1, chunks));
    *factor = (double)expl(pt_log_geometric_sum(coarse_norm, 1, chunks));
    return PARATIME_OK;
}

paratime_status paratime_beta_bound(double coarse_norm, double mismatch, size_t chunks,
                                    double *beta)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(beta);
    PT_TRY(check_factors(__func__, coarse_norm, mismatch, chunks));
    *beta = (double)expl(pt_log_beta(coarse_norm, mismatch, chunks, 1));
    return PARATIME_OK;
}

paratime_status paratime_log_beta_bound(double coarse_norm, double mismatch, size_t chunks,
                                        double *log_beta)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(log_beta);
    PT_TRY(check_factors(__func__, coarse_norm, mismatch, chunks));
    *log_beta = (double)pt_log_beta(coarse_norm, mismatch, chunks, 1);
    return PARATIME_OK;
}

paratime_status paratime_weighted_beta_bound(double coarse_norm, double mismatch, size_t chunks,
                                             double w, double *beta)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(beta);
    PT_TRY(check_factors(__func__, coarse_norm, mismatch, chunks));
    PT_TRY(pt_check_at_least_one(__func__, "w", w));
    *beta = (double)expl(pt_log_beta(coarse_norm, mismatch, chunks, w));
    return PARATIME_OK;
}

/* ---- Outer and inner balls. ---- */

static paratime_status check_rate(const char *caller, double r, double beta, double q)
{
    PT_TRY(pt_check_tolerance(caller, "r", r));
    PT_REQUIRE_IN(caller, beta >= 0, "beta is %g; it must be a number that is not negative", beta);
    return pt_check_at_least_one(caller, "q", q);
}

/* log R = q^-K log r - (q^-1 + ... + q^-K) log beta, in which no power of q can overflow. */
static double outer_radius(double r, double beta, size_t iterations, double q)
{
    if (iterations == 0) {
        return r;
    }
    if (beta == 0) {
        return INFINITY;
    }
    if (r == 0 || isinf(beta)) {
        return 0;
    }
    const long double k = (long double)iterations;
    const long double decay = -k * logl(q);
    const long double powers = q == 1 ? k : -expm1l(decay) / ((long double)q - 1);
    return (double)expl(expl(decay) * logl(r) - powers * logl(beta));
}

paratime_status paratime_outer_radius(double r, double beta, size_t iterations, double q,
                                      double *radius)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(radius);
    PT_TRY(check_rate(__func__, r, beta, q));
    *radius = outer_radius(r, beta, iterations, q);
    return PARATIME_OK;
}

/* Bisects on outer_radius, so that the two public functions agree. It allows for the rounding of
 * beta in each iteration: beta = 0.1 must take 1 to 0.001 in three iterations, not four. */
static size_t iterations_needed(double radius, double r, double beta, double q)
{
    if (radius <= r) {
        return 0;
    }
    if (beta == 0) {
        return 1;
    }
    size_t too_few = 0;
    size_t enough = PARATIME_NO_CONTRACTION;
    if (isinf(radius) || logl(beta) + ((long double)q - 1) * logl(radius) >= 0) {
        return enough;
    }
    while (enough - too_few > 1) {
        const size_t middle = too_few + (enough - too_few) / 2;
        const double rounding = fmin((double)middle + 2, 256) * DBL_EPSILON;
        if (outer_radius(r, beta, middle, q) >= radius * (1 - rounding)) {
            enough = middle;
        } else {
            too_few = middle;
        }
    }
    return enough;
}

paratime_status paratime_iterations_needed(double radius, double r, double beta, double q,
                                           size_t *iterations)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(iterations);
    PT_REQUIRE(radius >= 0, "radius is %g; it must be a number that is not negative", radius);
    PT_TRY(check_rate(__func__, r, beta, q));
    *iterations = iterations_needed(radius, r, beta, q);
    return PARATIME_OK;
}

/* ---- The observed order of convergence. ---- */

/* The least-squares slope of log e_(k+1) against log e_k, for `pairs` + 1 positive errors. */
static double fitted_order(const double *errors, size_t pairs)
{
    long double mean = 0;
    for (size_t k = 0; k < pairs; k++) {
        mean += logl(errors[k]) / (long double)pairs;
    }
    long double variance = 0;
    long double covariance = 0;
    for (size_t k = 0; k < pairs; k++) {
        const long double offset = logl(errors[k]) - mean;
        variance += offset * offset;
        covariance += offset * (logl(errors[k + 1]) - mean);
    }
    /* Errors that agree to rounding have no slope. */
    return variance > 1e-20L ? fmax(1, (double)(covariance / variance)) : 1;
}

paratime_status paratime_observed_order(const double *errors, size_t count, double *q, double *beta)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(q);
    PT_REQUIRE_POINTER(beta);
    PT_REQUIRE(count >= 2, "count is %zu; a rate needs at least 2 errors", count);
    PT_TRY(pt_check_sizes(__func__, "errors", count, errors));
    PT_REQUIRE(errors[0] > 0, "errors[0] is 0; a sequence that starts exact has no rate");
    size_t pairs = 0;
    while (pairs + 1 < count && errors[pairs + 1] > 0) {
        pairs++;
    }
    const double order = fitted_order(errors, pairs);
    long double log_factor = -INFINITY;
    for (size_t k = 0; k < pairs; k++) {
        log_factor = fmaxl(log_factor, logl(errors[k + 1]) - order * logl(errors[k]));
    }
    *q = order;
    *beta = (double)expl(log_factor);
    return PARATIME_OK;
}
