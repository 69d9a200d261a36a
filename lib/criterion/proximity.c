#include "criterion/proximity.h"

#include "base/error.h"
#include "base/float_env.h"
#include "base/vector.h"

/* Automatic chunks differ in length, so each has its own weight. */
static double chunk_weight(const paratime_criterion *criterion, const paratime_iterate *iterate,
                           size_t position)
{
    const pt_measure *chunk = &iterate->measures[position];
    return pt_criterion_weight(criterion, &iterate->growth, fabs(chunk->t1 - chunk->t0));
}

static double proximity(const paratime_criterion *criterion, const paratime_iterate *iterate)
{
    double discount = pow(chunk_weight(criterion, iterate, 0), -(double)iterate->passed);
    double sum = 0;
    for (size_t position = 0; position + 1 < iterate->chunks; position++) {
        const double jump = iterate->measures[position].weighted_jump;
        if (!isfinite(jump)) {
            return INFINITY;
        }
        discount /= chunk_weight(criterion, iterate, position);
        sum += discount * jump;
    }
    return sum / (double)iterate->extent;
}

paratime_status pt_test_proximity(const paratime_criterion *criterion,
                                  const paratime_iterate *iterate, pt_acceptance *acceptance)
{
    /* Where a failed guess has cut the window, the jump counts as infinite, whatever its weight. */
    const bool whole = iterate->passed + iterate->chunks == iterate->extent;
    const double psi = whole ? proximity(criterion, iterate) : INFINITY;
    *acceptance = (pt_acceptance){psi <= criterion->atol ? iterate->chunks : 0, psi,
                                  chunk_weight(criterion, iterate, 0)};
    return PARATIME_OK;
}

/* ---- A fixed weight. ---- */

static double fixed_weight(const paratime_criterion *criterion, const pt_growth *growth,
                           double length)
{
    (void)growth, (void)length;
    return criterion->parameter;
}

static const pt_criterion_ops fixed_ops = {.name = "proximity",
                                           .size = sizeof(paratime_criterion),
                                           .test = pt_test_proximity,
                                           .weight = fixed_weight};

paratime_status paratime_criterion_create_proximity(paratime_criterion **out, double eps, double w)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "eps", eps));
    PT_REQUIRE(isfinite(w) && w >= 1, "w is %g; it must be finite and at least 1", w);
    return pt_criterion_create(out, &fixed_ops, eps, 0, w);
}

/* ---- From a Lyapunov exponent that the user gives. ---- */

static double lyapunov_weight(const paratime_criterion *criterion, const pt_growth *growth,
                              double length)
{
    (void)growth;
    return fmax(1, exp(criterion->parameter * length));
}

static const pt_criterion_ops lyapunov_ops = {.name = "lyapunov",
                                              .size = sizeof(paratime_criterion),
                                              .test = pt_test_proximity,
                                              .weight = lyapunov_weight};

paratime_status paratime_criterion_create_lyapunov(paratime_criterion **out, double eps,
                                                   double lambda)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "eps", eps));
    PT_REQUIRE(isfinite(lambda), "lambda is %g; it must be finite", lambda);
    return pt_criterion_create(out, &lyapunov_ops, eps, 0, lambda);
}

/* ---- From the growth rate of the latest secants. ---- */

static double local_lyapunov_weight(const paratime_criterion *criterion, const pt_growth *growth,
                                    double length)
{
    (void)criterion;
    return fmax(1, exp(growth->rate * length));
}

static const pt_criterion_ops local_lyapunov_ops = {.name = "local_lyapunov",
                                                    .size = sizeof(paratime_criterion),
                                                    .test = pt_test_proximity,
                                                    .weight = local_lyapunov_weight};

paratime_status paratime_criterion_create_local_lyapunov(paratime_criterion **out, double eps)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "eps", eps));
    return pt_criterion_create(out, &local_lyapunov_ops, eps, 0, 0);
}

/* ---- From the largest secant so far. ---- */

static double lipschitz_weight(const paratime_criterion *criterion, const pt_growth *growth,
                               double length)
{
    (void)criterion, (void)length;
    return fmax(1, growth->max_secant);
}

static const pt_criterion_ops lipschitz_ops = {.name = "lipschitz",
                                               .size = sizeof(paratime_criterion),
                                               .test = pt_test_proximity,
                                               .weight = lipschitz_weight,
                                               .weighs_by_max_secant = true};

paratime_status paratime_criterion_create_lipschitz(paratime_criterion **out, double eps)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "eps", eps));
    return pt_criterion_create(out, &lipschitz_ops, eps, 0, 0);
}
