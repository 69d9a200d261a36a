#include "nonlinear/damping.h"

#include "base/vector.h"

enum {
    MAX_CONTINUATION_STEPS = 200, /* of pseudo-transient continuation */
    MAX_HALVINGS = 60,            /* of one correction, in the line search */
};

static double weight_of(const pt_newton *newton, size_t i)
{
    const pt_newton_iterate *iterate = &newton->iterate;
    const double y = iterate->current.y[i];
    return newton->own_norm
               ? pt_own_weight(iterate, i)
               : pt_larger(pt_larger(fabs(y), fabs(y + iterate->current.correction[i])),
                           iterate->scales[i]);
}

/* The norm in which damping and continuation compare steps. With own sizes or inferred scales it
 * leaves out a component that the trial has only begun to move away from zero, which does not mean
 * that it went too far. */
static double step_norm(const pt_newton *newton, const double *v)
{
    if (!newton->own_norm && newton->stages.sizes == NULL) {
        return pt_newton_norm(newton, v);
    }
    const pt_stage_values *trial = &newton->iterate.trial;
    double length = 0;
    for (size_t i = 0; i < newton->stages.size; i++) {
        const double weight = weight_of(newton, i);
        const bool outgrows = v == trial->correction && fabs(v[i]) > weight &&
                              (trial->y[i] == 0 || (trial->y[i] < 0) == (v[i] < 0));
        length = outgrows ? length : pt_larger(length, fabs(v[i]) / weight);
    }
    return length;
}

/* Deuflhard's natural monotonicity test: succeeds if, with the same matrix, the trial's correction
 * is less than `factor` times the current one. A test on residuals would see only the stiffest
 * equations. */
static pt_outcome test_monotonicity(pt_newton *newton, double factor)
{
    const double *correction = newton->iterate.trial.correction;
    const pt_outcome outcome = pt_stages_correct(&newton->stages, &newton->iterate.trial);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    const bool closer = pt_all_finite(newton->stages.size, correction) &&
                        step_norm(newton, correction) <
                            factor * step_norm(newton, newton->iterate.current.correction);
    return closer ? PT_SUCCESS : pt_newton_failure(newton);
}

/* Evaluates the trial y + fraction * correction. */
static pt_outcome try_fraction(pt_newton *newton, double fraction)
{
    const pt_stage_values *current = &newton->iterate.current;
    for (size_t i = 0; i < newton->stages.size; i++) {
        newton->iterate.trial.y[i] = current->y[i] + fraction * current->correction[i];
        newton->iterate.previous[i] = fraction == 1 ? current->correction[i] : 0;
    }
    return pt_newton_evaluate(newton, &newton->iterate.trial);
}

static void accept_trial(pt_newton *newton)
{
    const pt_stage_values spare = newton->iterate.current;
    newton->iterate.current = newton->iterate.trial;
    newton->iterate.trial = spare;
}

pt_outcome pt_line_search(pt_newton *newton, bool damped, pt_outcome *failure)
{
    *failure = pt_newton_failure(newton);
    for (int halvings = 0; halvings <= MAX_HALVINGS; halvings++) {
        const double fraction = ldexp(1, -halvings);
        pt_outcome outcome = try_fraction(newton, fraction);
        if (pt_succeeded(outcome) && damped) {
            outcome = test_monotonicity(newton, 1 - fraction / 4);
        }
        if (pt_is_fatal(outcome)) {
            return outcome;
        }
        if (outcome.fault == PT_FAULT_REFUSED) {
            *failure = outcome;
        } else if (outcome.cause != PT_CAUSE_NONE && failure->fault == PT_FAULT_NEWTON) {
            *failure = pt_with_fault(outcome, PT_FAULT_NEWTON);
        }
        if (pt_succeeded(outcome)) {
            accept_trial(newton);
            return PT_SUCCESS;
        }
    }
    return *failure;
}

/* One linearly implicit Euler step, of length 1 / shift, of y' = residual. It is kept only if it is
 * stable and the linearisation holds over it. */
static pt_outcome continuation_step(pt_newton *newton, double shift)
{
    const size_t size = newton->stages.size;
    const double *step = newton->iterate.current.correction;
    double *residual = newton->iterate.trial.residual;
    pt_outcome outcome =
        pt_newton_linearise(newton, newton->iterate.current.y, newton->iterate.current.f, shift);
    if (!newton->positive) {
        return pt_is_fatal(outcome) ? outcome : pt_newton_failure(newton);
    }
    outcome = pt_stages_correct(&newton->stages, &newton->iterate.current);
    if (pt_succeeded(outcome) && newton->own_norm) {
        outcome = pt_own_sizes_find_reach(&newton->iterate, &newton->stages);
    }
    if (pt_succeeded(outcome)) {
        outcome = try_fraction(newton, 1);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < size; i++) {
        residual[i] -= shift * step[i];
    }
    const bool at_rest =
        step_norm(newton, step) <= 0x1p-26 * step_norm(newton, newton->iterate.current.y);
    outcome = at_rest ? PT_SUCCESS : test_monotonicity(newton, 0.25);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < size; i++) {
        residual[i] += shift * step[i];
    }
    accept_trial(newton);
    return PT_SUCCESS;
}

pt_outcome pt_continuation(pt_newton *newton)
{
    double shift = 1;
    for (int k = 0; k < MAX_CONTINUATION_STEPS && shift < 0x1p60; k++) {
        const pt_outcome outcome = continuation_step(newton, shift);
        shift *= pt_succeeded(outcome) ? 0.5 : 4;
        if (pt_is_fatal(outcome) || shift < 0x1p-10) {
            return outcome;
        }
    }
    return pt_newton_failure(newton);
}
