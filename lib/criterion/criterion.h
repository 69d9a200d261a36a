/* Stopping criteria. Each rule is one table of functions, in a file with its constructor. */
#ifndef PT_CRITERION_CRITERION_H
#define PT_CRITERION_CRITERION_H

#include <math.h>

#include <paratime/criterion.h>

#include "base/fingerprint.h"
#include "base/refcount.h"
#include "criterion/iterate.h"

/* A criterion's answer about an iterate. */
typedef struct pt_acceptance {
    size_t chunks; /* the leading ones that it accepts */
    double value;  /* for the monitor and the result */
    double weight; /* the w that it used; 1 if it has none */
} pt_acceptance;

typedef struct pt_criterion_ops {
    const char *name;
    size_t size; /* of the rule's struct, whose first member is a paratime_criterion */

    /* Fails only if a callback of the user's does. */
    paratime_status (*test)(const paratime_criterion *criterion, const paratime_iterate *iterate,
                            pt_acceptance *acceptance);

    /* The functions from here on may be NULL. */

    /* The weight w >= 1 of a chunk of that `length`. Default: 1. */
    double (*weight)(const paratime_criterion *criterion, const pt_growth *growth, double length);
    /* Writes W_n (a - b), whose norm becomes the weighted jump at boundary n >= 1 of psi's window.
     * Default: the jump itself. */
    void (*weigh_jump)(const paratime_criterion *criterion, size_t n, const double *a,
                       const double *b, double *weighted);
    /* Adds the settings that the rule has beyond those of a paratime_criterion. */
    void (*fingerprint)(const paratime_criterion *criterion, pt_fingerprint *fingerprint);
    /* Frees what the rule holds beyond a paratime_criterion. */
    void (*free)(paratime_criterion *criterion);

    bool retires_by_jumps; /* each chunk is accepted once the jumps before it have closed */
    bool tests_components; /* without a norm or scales, each component must pass on its own too */
    bool tests_updates;    /* it needs one more iteration, to see that nothing moves */
    bool weighs_by_max_secant; /* its weight is an estimate of the fine map's Lipschitz constant */
    bool needs_fine_error;     /* `parameter` times that is added to the tolerance */
    bool calls_user;           /* `test` must run on one rank only, and may fetch states */
} pt_criterion_ops;

struct paratime_criterion {
    pt_refcount refs;
    const pt_criterion_ops *ops;
    double atol, rtol; /* atol is eps for the rules that are built on psi */
    double parameter;  /* w, lambda or a fraction, for the rules that have one */
    size_t dim;        /* of the states that it is made for; 0 if it serves any */
};

/* A criterion of that rule with these numbers, and with zeros in the rest of the rule's struct. */
paratime_status pt_criterion_create(paratime_criterion **out, const pt_criterion_ops *ops,
                                    double atol, double rtol, double parameter);

void pt_criterion_fingerprint(const paratime_criterion *criterion, pt_fingerprint *fingerprint);

static inline double pt_criterion_weight(const paratime_criterion *criterion,
                                         const pt_growth *growth, double length)
{
    return criterion->ops->weight != NULL ? criterion->ops->weight(criterion, growth, length) : 1;
}

/* The largest unweighted jump that is within tolerance, for a state of that size. */
static inline double pt_criterion_tolerance(const paratime_criterion *criterion, double size)
{
    return criterion->rtol > 0 ? criterion->atol + criterion->rtol * size : criterion->atol;
}

/* The same at the end of a chunk over which the fine propagator has that error of its own. */
static inline double pt_criterion_chunk_tolerance(const paratime_criterion *criterion, double size,
                                                  double fine_error)
{
    return pt_criterion_tolerance(criterion, size) + criterion->parameter * fine_error;
}

/* Whether only the serial fine run satisfies it. Weights can underflow, so none with a weight does.
 */
static inline bool pt_criterion_allows_no_jump(const paratime_criterion *criterion)
{
    return criterion->atol == 0 && criterion->rtol == 0 && criterion->ops->weight == NULL &&
           !criterion->ops->calls_user;
}

/* A size that has overflowed would allow any distance, so both must be finite. */
static inline bool pt_criterion_allows(const paratime_criterion *criterion, double distance,
                                       double size)
{
    return isfinite(size) && isfinite(distance) &&
           distance <= pt_criterion_tolerance(criterion, size);
}

#endif
