/* Theorem 4.2: the leading term of the mismatch between two Runge-Kutta methods. */
#include "analysis/formulas.h"

#include "base/error.h"
#include "base/float_env.h"
#include "base/vector.h"
#include "linalg/svd.h"
#include "propagator/tableau.h"

/* What the theorem needs to know of one method. */
typedef struct method {
    double coupling; /* |A| */
    double size;     /* s |b| |c| */
    double moment;   /* b . c */
} method;

typedef struct pairing {
    method fine, coarse; /* the two methods */
    double xi;           /* the coarse step over the fine one */
    double mu;           /* the bound on |J| */
} pairing;

static paratime_status describe(const paratime_tableau *tableau, method *described)
{
    const size_t stages = tableau->stages;
    pt_svd svd = {0};
    PT_TRY(pt_svd_open(&svd, stages));
    pt_copy(stages * stages, tableau->a, svd.matrix);
    described->coupling = pt_svd_norm(&svd, stages);
    pt_svd_close(&svd);

    described->size = pt_euclidean_norm(stages, tableau->c) *
                      pt_euclidean_norm(stages, tableau->b) * (double)stages;
    described->moment = 0;
    for (size_t i = 0; i < stages; i++) {
        described->moment += tableau->b[i] * tableau->c[i];
    }
    return PARATIME_OK;
}

static paratime_status pair_up(const char *caller, const paratime_tableau *fine,
                               const paratime_tableau *coarse, double xi, double mu, pairing *pair)
{
    PT_REQUIRE_IN(caller, fine != NULL, "fine is NULL");
    PT_REQUIRE_IN(caller, coarse != NULL, "coarse is NULL");
    PT_REQUIRE_IN(caller, fine->nonstiff == NULL && coarse->nonstiff == NULL,
                  "%s is an additive (IMEX) pair, which the theorem does not cover",
                  fine->nonstiff != NULL ? "fine" : "coarse");
    PT_TRY(pt_check_at_least_one(caller, "xi", xi));
    PT_TRY(pt_check_tolerance(caller, "mu", mu));
    pair->xi = xi;
    pair->mu = mu;
    PT_TRY(describe(fine, &pair->fine));
    return describe(coarse, &pair->coarse);
}

static paratime_status check_steps(const char *caller, double h, size_t coarse_steps)
{
    PT_REQUIRE_IN(caller, isfinite(h) && h > 0, "h is %g; it must be positive and finite", h);
    return pt_check_count(caller, "coarse_steps", coarse_steps);
}

/* a b, except that zero times infinity is zero. */
static long double times(long double a, long double b)
{
    return a == 0 || b == 0 ? 0 : a * b;
}

static long double coupling(const pairing *pair)
{
    return fmaxl(pair->fine.coupling, (long double)pair->xi * pair->coarse.coupling);
}

static double step_limit(const pairing *pair)
{
    const long double rate = times(pair->mu, coupling(pair));
    return rate > 0 ? (double)(1 / rate) : INFINITY;
}

/* C1. */
static long double stage_constant(const pairing *pair)
{
    return times(coupling(pair), (long double)pair->fine.size + pair->coarse.size);
}

/* C3. */
static long double curvature_constant(const pairing *pair, size_t coarse_steps)
{
    const long double xi = pair->xi;
    return times(fabs(1 + pair->fine.moment), xi - 1) +
           fabs(pair->fine.moment - pair->coarse.moment) * xi * ((long double)coarse_steps + 1);
}

paratime_status paratime_mismatch_bound(const paratime_tableau *fine,
                                        const paratime_tableau *coarse, double h, double xi,
                                        size_t coarse_steps, double mu, double nu, double *bound)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(bound);
    PT_TRY(check_steps(__func__, h, coarse_steps));
    PT_TRY(pt_check_tolerance(__func__, "nu", nu));
    pairing pair;
    PT_TRY(pair_up(__func__, fine, coarse, xi, mu, &pair));
    PT_REQUIRE(h < step_limit(&pair),
               "h is %g; the step condition of Theorem 4.2 needs it below %g", h,
               step_limit(&pair));

    /* C2's nu / mu^2 is multiplied out, so that mu = 0 is allowed. */
    const long double half_excess = ((long double)xi - 1) / 2;
    const long double h_mu = (long double)h * mu;
    const long double constants =
        stage_constant(&pair) + half_excess + curvature_constant(&pair, coarse_steps);
    const long double each_step =
        times(h_mu * h_mu, constants) + times((long double)h * nu * h, half_excess);
    *bound = (double)times((long double)coarse_steps * xi, each_step);
    return PARATIME_OK;
}

paratime_status paratime_mismatch_constants(const paratime_tableau *fine,
                                            const paratime_tableau *coarse, double xi,
                                            size_t coarse_steps, double mu, double nu, double *c1,
                                            double *c2, double *c3)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(c1);
    PT_REQUIRE_POINTER(c2);
    PT_REQUIRE_POINTER(c3);
    PT_TRY(pt_check_count(__func__, "coarse_steps", coarse_steps));
    PT_TRY(pt_check_tolerance(__func__, "nu", nu));
    pairing pair;
    PT_TRY(pair_up(__func__, fine, coarse, xi, mu, &pair));
    const long double variation = nu == 0 ? 0 : mu == 0 ? INFINITY : (long double)nu / mu / mu;
    *c1 = (double)stage_constant(&pair);
    *c2 = (double)times(((long double)xi - 1) / 2, 1 + variation);
    *c3 = (double)curvature_constant(&pair, coarse_steps);
    return PARATIME_OK;
}

paratime_status paratime_mismatch_step_limit(const paratime_tableau *fine,
                                             const paratime_tableau *coarse, double xi, double mu,
                                             double *limit)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(limit);
    pairing pair;
    PT_TRY(pair_up(__func__, fine, coarse, xi, mu, &pair));
    *limit = step_limit(&pair);
    return PARATIME_OK;
}

paratime_status paratime_mismatch_applies(const paratime_tableau *fine,
                                          const paratime_tableau *coarse, double h, double xi,
                                          size_t coarse_steps, double mu, bool *applies)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(applies);
    PT_TRY(check_steps(__func__, h, coarse_steps));
    pairing pair;
    PT_TRY(pair_up(__func__, fine, coarse, xi, mu, &pair));
    /* The term leaves out a factor of up to 1 / (1 - h / limit), from the stages' Neumann series.
     */
    *applies = h <= step_limit(&pair) / 2 && (double)((long double)mu * h * xi * coarse_steps) <= 1;
    return PARATIME_OK;
}
