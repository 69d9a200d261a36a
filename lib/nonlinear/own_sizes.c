#include "nonlinear/own_sizes.h"

#include "base/vector.h"

/* Noise is at most this fraction of the reach: rounding, with a margin of 256 for long sums and for
 * terms that have changed since the matrix was made. */
#define REACH_CEILING 0x1p-44

void pt_own_sizes_clear(pt_newton_iterate *iterate, size_t size)
{
    if (iterate->has_reach) {
        memset(iterate->reach, 0, size * sizeof *iterate->reach);
    }
    if (iterate->has_reach && iterate->min_size == 0) {
        memset(iterate->floors, 0, size * sizeof *iterate->floors);
    }
    iterate->has_reach = false;
}

void pt_own_sizes_update_fields(pt_newton_iterate *iterate, const pt_stages *stages)
{
    for (size_t s = 0; iterate->fields != NULL && s < stages->block.stages; s++) {
        pt_fields_sizes(&stages->jacobians[s].fields, iterate->current.y + s * stages->dim,
                        iterate->fields + s * stages->dim);
    }
}

/* Rounding errors have any signs, and terms of one sign can cancel in the solve. So there are two
 * solves, the second with irregular signs. */
pt_outcome pt_own_sizes_find_reach(pt_newton_iterate *iterate, pt_stages *stages)
{
    double *terms = iterate->trial.residual;
    double *effect = iterate->trial.correction;
    pt_stages_terms(stages, &iterate->current, terms);
    memset(iterate->reach, 0, stages->size * sizeof *iterate->reach);
    iterate->has_reach = true;
    stages->work += stages->costs.iteration;
    for (int solve = 0; solve < 2; solve++) {
        const pt_outcome outcome = pt_stages_solve(stages, terms, effect);
        if (!pt_succeeded(outcome)) {
            return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
        }
        for (size_t i = 0; i < stages->size; i++) {
            if (isfinite(effect[i])) {
                iterate->reach[i] = pt_larger(iterate->reach[i], fabs(effect[i]));
            }
            terms[i] *= pt_irregular(i) * 2 - 1;
        }
    }
    return PT_SUCCESS;
}

/* The ceiling refers to a component's change over the step if that is far less than its value,
 * which may be mostly an offset. */
static bool exceeds_noise(const pt_newton_iterate *iterate, const pt_stages *stages, size_t i)
{
    const double y = iterate->current.y[i];
    const double own = fmin(fabs(y), 0x1p10 * fabs(y - stages->base[i]));
    const double size =
        pt_larger(pt_larger(own, PT_LEAST_SIZE), pt_larger(iterate->floors[i], iterate->fields[i]));
    return fabs(iterate->current.correction[i]) >
           pt_larger(PT_NOISE_CEILING * size,
                     REACH_CEILING * pt_larger(iterate->reach[i], fabs(y)));
}

bool pt_own_sizes_allow_noise(const pt_newton_iterate *iterate, const pt_stages *stages)
{
    const size_t size = stages->size;
    size_t i = 0;
    while (i < size && !exceeds_noise(iterate, stages, i)) {
        i++;
    }
    return i == size;
}

pt_outcome pt_newton_remainder(pt_newton_iterate *iterate, pt_stages *stages)
{
    const pt_stage_values *current = &iterate->current;
    const pt_stage_values *trial = &iterate->trial;
    pt_outcome outcome = pt_stages_evaluate(stages, trial);
    if (pt_succeeded(outcome)) {
        outcome = pt_stages_correct(stages, trial);
    }
    for (size_t i = 0; pt_succeeded(outcome) && i < stages->size; i++) {
        trial->correction[i] += (trial->y[i] - current->y[i]) - current->correction[i];
    }
    return outcome;
}

/* Whether a test for hidden rounding includes the component. That of `min_size` is the last resort,
 * and takes all smaller ones that have not converged, and whole fields, which round alike
 * everywhere. */
static bool is_tested(const pt_newton_iterate *iterate, const pt_stages *stages, size_t i)
{
    const double size = pt_larger(pt_own_size(iterate, i), iterate->fields[i]);
    const bool converged = fabs(iterate->current.correction[i]) <= DBL_EPSILON * size;
    return exceeds_noise(iterate, stages, i) ||
           (size < iterate->min_size && (iterate->fields[i] > 0 || !converged));
}

/* Displaces every component away from zero by `gain` times its correction, since the noise in one
 * may come from the last bits of another, and the tested ones by `length` more. Succeeds if a
 * Newton step undoes most of that in each of the tested ones. */
static pt_outcome displace(pt_newton_iterate *iterate, pt_stages *stages, double gain,
                           double length)
{
    const pt_stage_values *current = &iterate->current;
    const pt_stage_values *trial = &iterate->trial;
    for (size_t i = 0; i < stages->size; i++) {
        const double distance =
            gain * fabs(current->correction[i]) + (is_tested(iterate, stages, i) ? length : 0);
        trial->y[i] = current->y[i] + copysign(distance, current->y[i]);
    }
    const pt_outcome outcome = pt_newton_remainder(iterate, stages);
    for (size_t i = 0; pt_succeeded(outcome) && i < stages->size; i++) {
        if (is_tested(iterate, stages, i) &&
            !(fabs(trial->correction[i]) <= fabs(trial->y[i] - current->y[i]) / 4)) {
            return pt_fault_at(PT_FAULT_NEWTON, stages->times[0]);
        }
    }
    return outcome;
}

/* A term that saturates within the size of a correction also stalls the iteration, and also looks
 * linear from afar. But only noise is as rough there as it is here, which a second difference over
 * three distant points shows. */
static pt_outcome test_roughness(pt_newton_iterate *iterate, pt_stages *stages, size_t iteration,
                                 bool *raised)
{
    /* Irregular, so that the errors at the points are unrelated, and those of an iteration that
     * cycles are not the same each time. The weights cancel a line. */
    static const double gains[] = {1000, 1382.1, 2000};
    static const double weights[] = {0.6179, -1, 0.3821};
    double *roughness = iterate->scratch;
    memset(roughness, 0, stages->size * sizeof *roughness);
    for (size_t k = 0; k < sizeof gains / sizeof *gains; k++) {
        const pt_outcome outcome =
            displace(iterate, stages, gains[k] * (1 + pt_irregular(iteration)), 0);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        pt_add_multiple(stages->size, weights[k], iterate->trial.correction, roughness);
    }
    for (size_t i = 0; i < stages->size; i++) {
        const double correction = fabs(iterate->current.correction[i]);
        if (exceeds_noise(iterate, stages, i) && correction >= fabs(iterate->previous[i]) / 2 &&
            fabs(roughness[i]) >= correction / 8) {
            iterate->floors[i] = 4 * correction / DBL_EPSILON;
            *raised = true;
        }
    }
    return PT_SUCCESS;
}

/* Where a component is below the rounding of a constant in f, f is flat and the matrix is wrong.
 * The matrix must then be right for a displacement of the size that `min_size` claims for the
 * constant. */
static pt_outcome test_min_size(pt_newton_iterate *iterate, pt_stages *stages, bool *raised)
{
    const pt_outcome outcome = displace(iterate, stages, 256, 0x1p-26 * iterate->min_size);
    for (size_t i = 0; pt_succeeded(outcome) && i < stages->size; i++) {
        if (is_tested(iterate, stages, i)) {
            iterate->floors[i] = iterate->min_size;
            *raised = true;
        }
    }
    return outcome;
}

pt_outcome pt_own_sizes_find_floors(pt_newton_iterate *iterate, pt_stages *stages, size_t iteration,
                                    bool *raised)
{
    /* The tests displace the iterate far beyond its corrections, which must not take it far from
     * any state that f has seen. */
    const double largest = PT_NOISE_CEILING * pt_larger(iterate->peak, iterate->min_size);
    *raised = false;
    for (size_t i = 0; i < stages->size; i++) {
        if (fabs(iterate->current.correction[i]) > largest && exceeds_noise(iterate, stages, i)) {
            return PT_SUCCESS;
        }
    }
    const pt_outcome outcome = iterate->min_size > 0
                                   ? test_min_size(iterate, stages, raised)
                                   : test_roughness(iterate, stages, iteration, raised);
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}
