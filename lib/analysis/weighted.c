/* Theorem 5.1: the proximity function, the weighted norm, and the constants between them. */
#include "analysis/formulas.h"

#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"

/* log |v|, also where |v| overflows. */
static long double log_length(size_t dim, const double *v)
{
    double largest = 0;
    for (size_t i = 0; i < dim; i++) {
        largest = fmax(largest, fabs(v[i]));
    }
    if (largest == 0 || isinf(largest)) {
        return logl(largest);
    }
    long double squares = 0;
    for (size_t i = 0; i < dim; i++) {
        const long double ratio = (long double)v[i] / largest;
        squares += ratio * ratio;
    }
    return logl(largest) + logl(squares) / 2;
}

/* log |U|_W. The sum of powers is kept relative to its largest term so far, to avoid overflow. */
static long double log_weighted_norm(const double *states, size_t chunks, size_t dim, double w,
                                     double p)
{
    const long double log_w = logl(w);
    long double largest = -INFINITY;
    long double sum = 1;
    for (size_t n = 0; n < chunks && largest < INFINITY; n++) {
        const long double term = log_length(dim, &states[n * dim]) - (long double)(n + 1) * log_w;
        if (term > largest) {
            sum = sum * expl(p * (largest - term)) + 1;
            largest = term;
        } else if (isfinite(term) && isfinite(p)) {
            sum += expl(p * (term - largest));
        }
    }
    return largest + logl(sum) / p;
}

static long double log_proximity(const double *jumps, size_t chunks, double w)
{
    return log_weighted_norm(jumps, chunks, 1, w, 1) - logl((long double)chunks);
}

static long double log_lower_constant(double lipschitz, double w)
{
    return -log1pl((long double)lipschitz / w);
}

static long double log_upper_constant(double lipschitz, double w, size_t chunks)
{
    return logl((long double)chunks) + pt_log_geometric_sum(lipschitz, w, chunks);
}

void pt_error_bounds(const double *jumps, size_t chunks, double lipschitz, double w, double *lower,
                     double *upper)
{
    /* psi may underflow while C_N overflows, with a product that does neither. */
    const long double log_psi = log_proximity(jumps, chunks, w);
    *lower = (double)expl(log_psi + log_lower_constant(lipschitz, w));
    *upper = (double)expl(log_psi + log_upper_constant(lipschitz, w, chunks));
}

static paratime_status check_weights(const char *caller, size_t chunks, double w)
{
    PT_TRY(pt_check_count(caller, "chunks", chunks));
    return pt_check_at_least_one(caller, "w", w);
}

paratime_status paratime_proximity(const double *jumps, size_t chunks, double w, double *psi)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(psi);
    PT_TRY(check_weights(__func__, chunks, w));
    PT_TRY(pt_check_sizes(__func__, "jumps", chunks, jumps));
    *psi = (double)expl(log_proximity(jumps, chunks, w));
    return PARATIME_OK;
}

paratime_status paratime_weighted_norm(const double *states, size_t chunks, size_t dim, double w,
                                       double p, double *norm)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(norm);
    PT_TRY(check_weights(__func__, chunks, w));
    PT_TRY(pt_check_dim(__func__, dim));
    PT_REQUIRE(p >= 1, "p is %g; it must be at least 1, or infinite", p);
    PT_REQUIRE(pt_size_product(chunks, dim) <= PT_MAX_BYTES / sizeof *states,
               "chunks is %zu; no array holds that many states", chunks);
    PT_TRY(pt_check_finite(__func__, "states", chunks * dim, states));
    *norm = (double)expl(log_weighted_norm(states, chunks, dim, w, p));
    return PARATIME_OK;
}

paratime_status paratime_equivalence_constants(double lipschitz, double w, size_t chunks, double *c,
                                               double *c_n, paratime_regime *regime)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(c);
    PT_REQUIRE_POINTER(c_n);
    PT_REQUIRE_POINTER(regime);
    PT_TRY(pt_check_tolerance(__func__, "lipschitz", lipschitz));
    PT_TRY(check_weights(__func__, chunks, w));
    *c = (double)expl(log_lower_constant(lipschitz, w));
    *c_n = (double)expl(log_upper_constant(lipschitz, w, chunks));
    *regime = lipschitz < w    ? PARATIME_REGIME_STABLE
              : lipschitz == w ? PARATIME_REGIME_CRITICAL
                               : PARATIME_REGIME_UNSTABLE;
    return PARATIME_OK;
}
