#include "nonlinear/convergence.h"

#include "base/vector.h"

/* The test for noise displaces the stages by NOISE_TEST_GAIN times a correction, and some component
 * by at least the fraction NOISE_TEST_MIN, so that the displacement is well above the noise. */
#define NOISE_TEST_GAIN 256.0
#define NOISE_TEST_MIN 0x1p-36
/* The first rate of convergence that a component shows is too good, since the fast part of its
 * error goes first. So a rate is multiplied by RATE_SAFETY, and taken to be at least MIN_RATE. */
#define RATE_SAFETY 256.0
#define MIN_RATE 0x1p-26
/* The last three bits of a value. */
#define LAST_BITS (8 * DBL_EPSILON)
/* A residual below this fraction of the state is small whatever the matrix is. */
#define SMALL_RESIDUAL 0x1p-36

double pt_scaled_max_norm(size_t n, const double *v, const double *scales)
{
    double size = 0;
    for (size_t i = 0; i < n; i++) {
        size = pt_larger(size, fabs(v[i]) / scales[i]);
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
        size = pt_larger(size, pt_larger(fabs(current->y[i]), next) / test->iterate->scales[i]);
    }
    return size < DBL_MAX ? size : DBL_MAX;
}

static bool has_scales(const pt_convergence *test)
{
    return test->iterate->reach == NULL;
}

/* The size that a component's relative error refers to. With scales, it is at least the rounding of
 * the largest. */
static inline double component_size(const pt_convergence *test, size_t i)
{
    if (!has_scales(test)) {
        return pt_own_size(test->iterate, i);
    }
    const double y = test->iterate->current.y[i];
    const double fraction = pt_larger(DBL_EPSILON, test->stages->resolution);
    const double least =
        pt_larger(fraction * test->size, test->iterate->min_size) * test->iterate->scales[i];
    return pt_larger(pt_larger(fabs(y), fabs(y + test->iterate->current.correction[i])),
                     pt_larger(least, DBL_MIN / DBL_EPSILON));
}

static double tolerance(const pt_convergence *test, size_t i)
{
    /* Inferred scales do not change what the user's absolute tolerance means. */
    const double unit = test->stages->sizes != NULL ? 1 : test->iterate->scales[i];
    return test->iterate->tolerances.atol * unit +
           pt_larger(test->iterate->tolerances.rtol, DBL_EPSILON) * component_size(test, i);
}

/* The size of a finite change `v` to the current iterate. */
static pt_change measure(const pt_convergence *test, const double *v)
{
    double own = 0;
    for (size_t i = 0; i < test->stages->size; i++) {
        own = pt_larger(own, fabs(v[i]) / component_size(test, i));
    }
    const double norm = pt_scaled_max_norm(test->stages->size, v, test->iterate->scales);
    return (pt_change){.componentwise = own, .normwise = norm / test->size};
}

/* The same for the test for noise. Without scales, a field counts as one component, and the weights
 * take the place of the scales. */
static pt_change measure_for_noise(const pt_convergence *test, const double *v)
{
    if (has_scales(test)) {
        return measure(test, v);
    }
    const pt_newton_iterate *iterate = test->iterate;
    pt_change change = {0};
    for (size_t i = 0; i < test->stages->size; i++) {
        const double size = pt_larger(pt_own_size(iterate, i), iterate->fields[i]);
        change.componentwise = pt_larger(change.componentwise, fabs(v[i]) / size);
        change.normwise = pt_larger(change.normwise, fabs(v[i]) / pt_own_weight(iterate, i));
    }
    return change;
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
            correction * pt_larger(RATE_SAFETY * correction / previous, MIN_RATE) > allowed) {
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
    /* So may differences with the long increments that go with a `min_size`, in tiny units. */
    const bool trusted = test->fresh && (has_scales(test) || test->iterate->min_size == 0);
    for (size_t i = 0; !trusted && i < test->stages->size; i++) {
        const double correction = current->correction[i];
        const bool repeats = test->iterations == 1 ||
                             fabs(correction - test->iterate->previous[i]) < fabs(correction) / 64;
        double small = SMALL_RESIDUAL * test->size * test->iterate->scales[i];
        if (repeats && !has_scales(test)) {
            small = SMALL_RESIDUAL * fmin(pt_own_weight(test->iterate, i), test->size);
        }
        if (repeats && fabs(current->residual[i]) > pt_larger(small, tolerance(test, i))) {
            return true;
        }
    }
    return false;
}

/* Without scales: whether a stalled correction is so small that it needs no test for noise. In a
 * field the reach says too little, since the rounding of its many points averages out. */
static bool is_negligible(const pt_convergence *test, size_t i)
{
    const pt_newton_iterate *iterate = test->iterate;
    const double rounding = iterate->fields[i] > 0 ? LAST_BITS * iterate->fields[i]
                                                   : pt_larger(LAST_BITS * pt_own_size(iterate, i),
                                                               DBL_EPSILON * iterate->reach[i]);
    return fabs(iterate->current.correction[i]) <= pt_larger(tolerance(test, i), rounding);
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
    const pt_change previous = measure_for_noise(test, test->iterate->previous);
    if (previous.componentwise == 0 || previous.normwise > 4 * PT_NOISE_CEILING) {
        return PT_SUCCESS;
    }
    const double gain = pt_larger(NOISE_TEST_GAIN, NOISE_TEST_MIN / previous.componentwise);
    for (size_t i = 0; i < size; i++) {
        trial->y[i] = current->y[i] + sign * gain * test->iterate->previous[i];
    }
    const pt_outcome outcome = pt_newton_remainder(test->iterate, test->stages);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    double *remainder = trial->correction;
    /* A component that is noise may be at rest at the iterate, and yet move at the trial. */
    for (size_t i = 0; !has_scales(test) && i < size; i++) {
        remainder[i] = is_negligible(test, i) ? 0 : remainder[i];
    }
    const pt_change error = measure_for_noise(test, remainder);
    if (pt_all_finite(size, remainder) &&
        error.componentwise <= gain * previous.componentwise / 4 &&
        error.normwise <= gain * previous.normwise / 4 + 4 * DBL_EPSILON) {
        test->progress = PT_NEWTON_CONVERGED;
    }
    return PT_SUCCESS;
}

bool pt_convergence_may_be_noise(const pt_convergence *test)
{
    return test->last.normwise <= test->iterate->noise_ceiling;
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

static pt_outcome test_both_sides_for_noise(pt_convergence *test)
{
    pt_outcome outcome = test_for_noise(test, 1);
    if (!pt_succeeded(outcome) && !pt_is_fatal(outcome)) {
        outcome = test_for_noise(test, -1);
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}

/* Whether the correction has halved, with each component weighed by its size or reach. One that
 * has only just left zero, as at the front of a wave, has no earlier correction to compare with. */
static bool own_corrections_halve(const pt_convergence *test)
{
    const pt_newton_iterate *iterate = test->iterate;
    double latest = 0;
    double previous = 0;
    for (size_t i = 0; i < test->stages->size; i++) {
        const double weight = pt_own_weight(iterate, i);
        const double correction = fabs(iterate->current.correction[i]) / weight;
        if (fabs(iterate->current.y[i]) >= 0x1p-10 * weight || correction < 0.5) {
            latest = pt_larger(latest, correction);
            previous = pt_larger(previous, fabs(iterate->previous[i]) / weight);
        } else {
            previous = pt_larger(previous, 4 * PT_NOISE_CEILING);
        }
    }
    return latest < previous / 2;
}

/* Without scales, the norm may see only noise, or only the components that have converged. */
static pt_outcome examine_stall(pt_convergence *test)
{
    pt_outcome outcome = pt_own_sizes_find_reach(test->iterate, test->stages);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    size_t negligible = 0;
    while (negligible < test->stages->size && is_negligible(test, negligible)) {
        negligible++;
    }
    if (negligible == test->stages->size || meets_tolerances(test)) {
        test->progress = matrix_may_be_stale(test) ? PT_NEWTON_STALLED : PT_NEWTON_CONVERGED;
        return PT_SUCCESS;
    }
    if (own_corrections_halve(test)) {
        test->progress = PT_NEWTON_CONVERGING;
        return PT_SUCCESS;
    }
    if (pt_own_sizes_allow_noise(test->iterate, test->stages)) {
        outcome = test_both_sides_for_noise(test);
        if (!pt_succeeded(outcome) || test->progress == PT_NEWTON_CONVERGED ||
            test->iterate->min_size == 0) {
            return outcome;
        }
    }
    bool raised = false;
    outcome = pt_own_sizes_find_floors(test->iterate, test->stages, test->iterations, &raised);
    if (raised) {
        test->progress = PT_NEWTON_CONVERGING;
    }
    return outcome;
}

pt_outcome pt_convergence_update(pt_convergence *test)
{
    test->iterations++;
    test->size = pt_larger(iterate_size(test), test->iterate->min_size);
    if (isinf(test->size)) {
        return pt_fault_at(PT_FAULT_NONFINITE, test->stages->times[0]);
    }
    /* Only a new matrix changes the fields, and their sizes need not be exact. */
    if (test->iterations == 1 || test->fresh) {
        pt_own_sizes_update_fields(test->iterate, test->stages);
    }
    const bool met = meets_tolerances(test);
    test->progress = met && !matrix_may_be_stale(test) ? PT_NEWTON_CONVERGED : track_progress(test);
    if (test->progress != PT_NEWTON_STALLED) {
        return PT_SUCCESS;
    }
    if (!has_scales(test)) {
        return examine_stall(test);
    }
    return !met && pt_convergence_may_be_noise(test) ? test_both_sides_for_noise(test) : PT_SUCCESS;
}
