#include "nonlinear/convergence.h"

#include <float.h>

#include "base/vector.h"

/* A correction above this fraction of the state is never taken for rounding noise. */
#define NOISE_CEILING 0x1p-22
/* The test for noise displaces the stages by NOISE_TEST_GAIN times a correction, and some component
 * by at least the fraction NOISE_TEST_MIN, so that the displacement is well above the noise. */
#define NOISE_TEST_GAIN 256.0
#define NOISE_TEST_MIN 0x1p-36
/* The first rate of convergence that a component shows is too good, since the fast part of its
 * error goes first. So a rate is multiplied by RATE_SAFETY, and taken to be at least MIN_RATE. */
#define RATE_SAFETY 256.0
#define MIN_RATE 0x1p-26
/* A residual below this fraction of the state is small whatever the matrix is. */
#define SMALL_RESIDUAL 0x1p-36

static double larger(double a, double b)
{
    return a > b ? a : b;
}

double pt_scaled_max_norm(size_t n, const double *v, const double *scales)
{
    double size = 0;
    for (size_t i = 0; i < n; i++) {
        size = larger(size, fabs(v[i]) / scales[i]);
    }
    return size;
}

/* The larger norm of the iterate before and after its correction, since before it may be all zero.
 * Infinite if the corrected iterate is not finite. */
static double iterate_size(const pt_convergence *test)
{
    const pt_stage_values *current = &test->iterate->current;
    double size = DBL_MIN;
    for (size_t i = 0; i < test->stages->size; i++) {
        const double next = fabs(current->y[i] + current->correction[i]);
        if (!isfinite(next)) {
            return INFINITY;
        }
        size = larger(size, larger(fabs(current->y[i]), next) / test->iterate->scales[i]);
    }
    return size < DBL_MAX ? size : DBL_MAX;
}

/* The size that a component's relative error refers to: at least the rounding of the largest. */
static double component_size(const pt_convergence *test, size_t i)
{
    const double y = test->iterate->current.y[i];
    const double fraction = larger(DBL_EPSILON, test->stages->resolution);
    const double least =
        larger(fraction * test->size, test->iterate->min_size) * test->iterate->scales[i];
    return larger(larger(fabs(y), fabs(y + test->iterate->current.correction[i])),
                  larger(least, DBL_MIN / DBL_EPSILON));
}

static double tolerance(const pt_convergence *test, size_t i)
{
    return test->iterate->tolerances.atol * test->iterate->scales[i] +
           larger(test->iterate->tolerances.rtol, DBL_EPSILON) * component_size(test, i);
}

/* The size of a finite change `v` to the current iterate. */
static pt_change measure(const pt_convergence *test, const double *v)
{
    double own = 0;
    for (size_t i = 0; i < test->stages->size; i++) {
        own = larger(own, fabs(v[i]) / component_size(test, i));
    }
    const double norm = pt_scaled_max_norm(test->stages->size, v, test->iterate->scales);
    return (pt_change){.componentwise = own, .normwise = norm / test->size};
}

/* Whether each component's correction, or the error that its rate of convergence predicts after the
 * correction, is within tolerance. One rate for the whole vector would hide a slow, small
 * component. */
static bool meets_tolerances(const pt_convergence *test)
{
    for (size_t i = 0; i < test->stages->size; i++) {
        const double correction = fabs(test->iterate->current.correction[i]);
        const double allowed = tolerance(test, i);
        if (correction <= allowed) {
            continue;
        }
        const double previous = fabs(test->iterate->previous[i]);
        if (correction >= previous ||
            correction * larger(RATE_SAFETY * correction / previous, MIN_RATE) > allowed) {
            return false;
        }
    }
    return true;
}

/* A matrix from a time when the problem was far stiffer makes every correction look small. The sign
 * of that is a residual that stays large while the correction hardly changes. */
static bool matrix_may_be_stale(const pt_convergence *test)
{
    const pt_stage_values *current = &test->iterate->current;
    for (size_t i = 0; !test->fresh && i < test->stages->size; i++) {
        const double correction = current->correction[i];
        const bool repeats = test->iterations == 1 ||
                             fabs(correction - test->iterate->previous[i]) < fabs(correction) / 64;
        const double small = SMALL_RESIDUAL * test->size * test->iterate->scales[i];
        if (repeats && fabs(current->residual[i]) > larger(small, tolerance(test, i))) {
            return true;
        }
    }
    return false;
}

/* The previous correction did not lead to a smaller one: either the matrix is inaccurate in that
 * direction, or f is noisy. To tell which, displace the iterate much further along it, to the side
 * that `sign` gives. If a Newton step undoes most of the displacement, the matrix is good, so the
 * corrections are noise and the iteration has converged. */
static pt_outcome test_for_noise(pt_convergence *test, double sign)
{
    const pt_stage_values *current = &test->iterate->current;
    const pt_stage_values *trial = &test->iterate->trial;
    const size_t size = test->stages->size;
    const pt_change previous = measure(test, test->iterate->previous);
    if (previous.componentwise == 0 || previous.normwise > 4 * NOISE_CEILING) {
        return PT_SUCCESS;
    }
    const double gain = larger(NOISE_TEST_GAIN, NOISE_TEST_MIN / previous.componentwise);
    for (size_t i = 0; i < size; i++) {
        trial->y[i] = current->y[i] + sign * gain * test->iterate->previous[i];
    }
    pt_outcome outcome = pt_stages_evaluate(test->stages, trial);
    if (pt_succeeded(outcome)) {
        outcome = pt_stages_correct(test->stages, trial);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    double *remainder = trial->correction;
    for (size_t i = 0; i < size; i++) {
        remainder[i] += (trial->y[i] - current->y[i]) - current->correction[i];
    }
    const pt_change error = measure(test, remainder);
    if (pt_all_finite(size, remainder) &&
        error.componentwise <= gain * previous.componentwise / 4 &&
        error.normwise <= gain * previous.normwise / 4 + 4 * DBL_EPSILON) {
        test->progress = PT_NEWTON_CONVERGED;
    }
    return PT_SUCCESS;
}

bool pt_convergence_may_be_noise(const pt_convergence *test)
{
    return test->last.normwise <= NOISE_CEILING;
}

static pt_newton_progress track_progress(pt_convergence *test)
{
    const pt_change change = measure(test, test->iterate->current.correction);
    const bool first = test->iterations == 1;
    const bool halved = first || change.componentwise < test->last.componentwise / 2 ||
                        change.normwise < test->lowest_normwise / 2;
    test->last = change;
    if (first || change.normwise < test->lowest_normwise) {
        test->lowest_normwise = change.normwise;
    }
    return halved ? PT_NEWTON_CONVERGING : PT_NEWTON_STALLED;
}

pt_outcome pt_convergence_update(pt_convergence *test)
{
    test->iterations++;
    test->size = larger(iterate_size(test), test->iterate->min_size);
    if (isinf(test->size)) {
        return pt_fault_at(PT_FAULT_NONFINITE, test->stages->times[0]);
    }
    const bool met = meets_tolerances(test);
    if (met && !matrix_may_be_stale(test)) {
        test->progress = PT_NEWTON_CONVERGED;
        return PT_SUCCESS;
    }
    test->progress = track_progress(test);
    if (met || test->progress == PT_NEWTON_CONVERGING || !pt_convergence_may_be_noise(test)) {
        return PT_SUCCESS;
    }
    pt_outcome outcome = test_for_noise(test, 1);
    if (!pt_succeeded(outcome) && !pt_is_fatal(outcome)) {
        outcome = test_for_noise(test, -1);
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}
