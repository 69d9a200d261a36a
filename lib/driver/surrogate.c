#include "driver/surrogate.h"

#include "driver/coarse.h"

/* RK4 takes at most one step for this many coarse ones. Its two solves then make the calls of one
 * solve by the midpoint rule. */
static const double coarse_steps_per_step = 4;

bool pt_has_low_order(const paratime_propagator *coarse)
{
    return coarse != NULL && coarse->tableau != NULL &&
           paratime_tableau_order(coarse->tableau) <= 2;
}

paratime_status pt_surrogate_open(pt_surrogate *surrogate, const pt_method_env *env)
{
    const paratime_propagator *coarse = env->settings->coarse;
    const pt_traits traits = coarse != NULL ? pt_propagator_traits(coarse) : (pt_traits){0};
    surrogate->has_higher_order = pt_has_low_order(coarse);
    /* A second implicit stepper would need its own matrices. And on an orbit, longer steps are safe
     * only where the flow carries the error of phase. */
    const bool can_save = !traits.implicit && env->settings->fine->problem != NULL;
    if (!traits.fixed_step_rk || !(surrogate->has_higher_order || can_save)) {
        return PARATIME_OK;
    }
    const paratime_tableau *tableau =
        surrogate->has_higher_order ? paratime_tableau_find("rk4") : coarse->tableau;
    PT_TRY(paratime_propagator_create_rk(&surrogate->propagator, coarse->problem, tableau,
                                         traits.step));
    surrogate->coarse_step = traits.step;
    surrogate->step_cost = pt_propagator_traits(surrogate->propagator).step_work / traits.step_work;
    return pt_stepper_create(&surrogate->stepper, surrogate->propagator, env->stepping);
}

void pt_surrogate_close(pt_surrogate *surrogate)
{
    pt_stepper_destroy(surrogate->stepper);
    paratime_propagator_destroy(surrogate->propagator);
}

pt_stepper *pt_surrogate_stepper(const pt_surrogate *surrogate, const pt_chunk *chunk,
                                 bool has_coarse_end)
{
    pt_stepper *stepper = surrogate->stepper;
    const double allowed_solves = (double)chunk->solves / 2;
    const bool coarse_is_cheap = (has_coarse_end ? 1 : 2) <= allowed_solves;
    if (stepper == NULL || (coarse_is_cheap && !surrogate->has_higher_order)) {
        return NULL;
    }
    const double coarse_steps = (double)pt_step_count(chunk->t0, chunk->t1, surrogate->coarse_step);
    double steps = floor(allowed_solves / 2 * coarse_steps / surrogate->step_cost);
    if (surrogate->has_higher_order) {
        steps = fmin(steps, ceil(coarse_steps / coarse_steps_per_step));
    }
    if (steps < 1) {
        return NULL;
    }
    stepper->methods->set_step(stepper,
                               pt_longest_coarse_step(fabs(chunk->t1 - chunk->t0) / steps));
    return stepper;
}
