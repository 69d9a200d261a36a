#include "propagator/rk/explicit_stepper.h"

/* The kernels check only the result of a step, by which time its start is overwritten. So whether
 * the state had blown up is judged by the finite slopes. If the first stage gives none, an overflow
 * cannot be told from a singularity, and the message for an infinity names both. */
pt_outcome pt_explicit_find_cause(const pt_explicit_stepper *stepper, pt_outcome outcome,
                                  size_t stages, size_t offset, size_t stride)
{
    if (outcome.fault != PT_FAULT_NONFINITE) {
        return outcome;
    }
    pt_outcome found = outcome;
    for (size_t stage = 0; stage < stages && found.cause == PT_CAUSE_NONE; stage++) {
        for (size_t i = stepper->system.equations.dim; i-- > 0;) {
            const double slope = stepper->rows[stage].slope[offset + i * stride];
            if (!isfinite(slope)) {
                found = pt_nonfinite_value(PT_CALLBACK_RHS, outcome.time, i, slope);
            } else if (fabs(slope) * stepper->step > PT_BLOWN_UP) {
                return outcome;
            }
        }
    }
    return found;
}
