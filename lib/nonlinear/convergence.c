#include "nonlinear/convergence.h"

#include "base/vector.h"

/* Corrections above this part of the state are never put down to noise. */
#define NOISE_CEILING 0x1p-22
/* An experiment displaces the stages by this multiple of a correction, and by at least this part of
 * some component, to rise clear of the noise. */
#define PROBE_GAIN 256.0
#define PROBE_LEAST 0x1p-36
/* The first rate that a component shows flatters it, since the fast part of its error goes first.
 * So a rate is taken to be this much worse, and never better than the second figure. */
#define RATE_SAFETY 256.0
#define RATE_BEST 0x1p-26
/* A residual below this part of the state needs no matrix to show that it is small. */
#define SMALL_RESIDUAL 0x1p-36

static double larger(double a, double b)
{
    return a > b ? a : b;
}

double pt_newton_size(const pt_newton *newton, const double *y)
{
    double size = 0;
    for (size_t i = 0; i < newton->stages.size; i++) {
        size = larger(size, fabs(y[i]) / newton->scales[i]);
    }
    return size;
}

/* Both iterates count, since the older may be all zero. Infinite if the newer is not finite. */
static double iterate_size(const pt_newton *newton)
{
    const pt_stage_values *current = &newton->current;
    double size = DBL_MIN;
    for (size_t i = 0; i < newton->stages.size; i++) {
        const double next = fabs(current->y[i] + current->correction[i]);
        if (!isfinite(next)) {
            return INFINITY;
        }
        size = larger(size, larger(fabs(current->y[i]), next) / newton->scales[i]);
    }
    return size < DBL_MAX ? size : DBL_MAX;
}

/* A component below the rounding of the largest counts as that large. */
static double component_size(const pt_convergence *record, const pt_newton *newton, size_t i)
{
    const double y = newton->current.y[i];
    const double least = larger(DBL_EPSILON * record->size, newton->least_size) * newton->scales[i];
    return larger(larger(fabs(y), fabs(y + newton->current.correction[i])),
                  larger(least, DBL_MIN / DBL_EPSILON));
}

static double tolerance(const pt_convergence *record, const pt_newton *newton, size_t i)
{
    return newton->tolerances.atol * newton->scales[i] +
           larger(newton->tolerances.rtol, DBL_EPSILON) * component_size(record, newton, i);
}

/* `v` is finite. */
static pt_change measure(const pt_convergence *record, const pt_newton *newton, const double *v)
{
    double own = 0;
    for (size_t i = 0; i < newton->stages.size; i++) {
        own = larger(own, fabs(v[i]) / component_size(record, newton, i));
    }
    return (pt_change){.own = own, .overall = pt_newton_size(newton, v) / record->size};
}

/* Each component goes by its own rate, since that of the largest would hide a slower one. */
static bool meets_tolerances(const pt_convergence *record, const pt_newton *newton)
{
    for (size_t i = 0; i < newton->stages.size; i++) {
        const double correction = fabs(newton->current.correction[i]);
        const double allowed = tolerance(record, newton, i);
        if (correction <= allowed) {
            continue;
        }
        const double previous = fabs(newton->previous[i]);
        if (correction >= previous ||
            correction * larger(RATE_SAFETY * correction / previous, RATE_BEST) > allowed) {
            return false;
        }
    }
    return true;
}

/* A matrix from a time when the problem was far stiffer makes every correction look small. It
 * gives itself away by a residual that is large while the correction repeats itself. */
static bool matrix_is_in_doubt(const pt_convergence *record, const pt_newton *newton)
{
    const pt_stage_values *current = &newton->current;
    for (size_t i = 0; !record->fresh && i < newton->stages.size; i++) {
        const double correction = current->correction[i];
        const bool repeats = record->iterations == 1 ||
                             fabs(correction - newton->previous[i]) < fabs(correction) / 64;
        const double small = SMALL_RESIDUAL * record->size * newton->scales[i];
        if (repeats && fabs(current->residual[i]) > larger(small, tolerance(record, newton, i))) {
            return true;
        }
    }
    return false;
}

/* The previous correction did not lead to a smaller one: either the matrix is poor in its
 * direction, or f is noisy. A much larger displacement in that direction tells which, for a good
 * matrix undoes most of it. `sign` says to which side. */
static pt_outcome probe_for_noise(pt_convergence *record, pt_newton *newton, double sign)
{
    const pt_stage_values *current = &newton->current;
    const pt_stage_values *trial = &newton->trial;
    const size_t size = newton->stages.size;
    const pt_change previous = measure(record, newton, newton->previous);
    if (previous.own == 0 || previous.overall > 4 * NOISE_CEILING) {
        return PT_SUCCESS;
    }
    const double gain = larger(PROBE_GAIN, PROBE_LEAST / previous.own);
    for (size_t i = 0; i < size; i++) {
        trial->y[i] = current->y[i] + sign * gain * newton->previous[i];
    }
    const pt_outcome outcome = pt_stages_evaluate(&newton->stages, trial);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    pt_stages_correct(&newton->stages, trial);
    double *left = trial->correction;
    for (size_t i = 0; i < size; i++) {
        left[i] += (trial->y[i] - current->y[i]) - current->correction[i];
    }
    const pt_change miss = measure(record, newton, left);
    if (pt_all_finite(size, left) && miss.own <= gain * previous.own / 4 &&
        miss.overall <= gain * previous.overall / 4 + 4 * DBL_EPSILON) {
        record->verdict = PT_VERDICT_CONVERGED;
    }
    return PT_SUCCESS;
}

bool pt_convergence_is_close(const pt_convergence *record)
{
    return record->last.overall <= NOISE_CEILING;
}

static pt_verdict judge_progress(pt_convergence *record, const pt_newton *newton)
{
    const pt_change change = measure(record, newton, newton->current.correction);
    const bool first = record->iterations == 1;
    const bool progress =
        first || change.own < record->last.own / 2 || change.overall < record->lowest_overall / 2;
    record->last = change;
    if (first || change.overall < record->lowest_overall) {
        record->lowest_overall = change.overall;
    }
    return progress ? PT_VERDICT_PROGRESS : PT_VERDICT_STALLED;
}

pt_outcome pt_convergence_judge(pt_convergence *record, pt_newton *newton)
{
    record->iterations++;
    record->size = larger(iterate_size(newton), newton->least_size);
    if (isinf(record->size)) {
        return pt_fault_at(PT_FAULT_NONFINITE, newton->stages.times[0]);
    }
    const bool met = meets_tolerances(record, newton);
    if (met && !matrix_is_in_doubt(record, newton)) {
        record->verdict = PT_VERDICT_CONVERGED;
        return PT_SUCCESS;
    }
    record->verdict = judge_progress(record, newton);
    if (met || record->verdict == PT_VERDICT_PROGRESS || !pt_convergence_is_close(record)) {
        return PT_SUCCESS;
    }
    pt_outcome outcome = probe_for_noise(record, newton, 1);
    if (!pt_succeeded(outcome) && !pt_is_fatal(outcome)) {
        outcome = probe_for_noise(record, newton, -1);
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}
