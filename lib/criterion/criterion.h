/* Stopping rules, as functions of an iterate. */
#ifndef PT_CRITERION_CRITERION_H
#define PT_CRITERION_CRITERION_H

#include <stdint.h>

#include <paratime/criterion.h>

#include "base/refcount.h"
#include "criterion/iterate.h"

typedef enum pt_rule {
    PT_RULE_JUMP,
    PT_RULE_UPDATE,
    PT_RULE_PROXIMITY,
    PT_RULE_LYAPUNOV,
    PT_RULE_LOCAL_LYAPUNOV,
    PT_RULE_LIPSCHITZ,
    PT_RULE_MATRIX_PROXIMITY,
    PT_RULE_CUSTOM,
} pt_rule;

struct paratime_criterion {
    pt_refcount refs;
    pt_rule rule;
    double atol, rtol; /* atol is eps for the rules built on psi */
    double parameter;  /* w or lambda */

    size_t dim, matrix_count; /* 0 without matrices */
    double *matrices;

    paratime_criterion_fn fn;
    void *user;
};

typedef struct pt_verdict {
    size_t accepted; /* leading chunks */
    double value, weight;
} pt_verdict;

/* What a solver uses until it is given another. It is not counted and never destroyed. */
extern const paratime_criterion pt_default_criterion;

/* Fails only if the user's rule does. */
paratime_status pt_criterion_judge(const paratime_criterion *criterion,
                                   const paratime_iterate *iterate, pt_verdict *verdict);

/* The largest unweighted jump that is within tolerance, beside a state of that size. */
static inline double pt_criterion_tolerance(const paratime_criterion *criterion, double size)
{
    return criterion->rtol > 0 ? criterion->atol + criterion->rtol * size : criterion->atol;
}

/* For a criterion with matrices: weighted = W_n (a - b), where n >= 1 counts as in psi. */
void pt_criterion_weigh(const paratime_criterion *criterion, size_t n, const double *a,
                        const double *b, double *weighted);

/* Differs between criteria whose rules or tolerances differ. */
uint64_t pt_criterion_fingerprint(const paratime_criterion *criterion);

#endif
