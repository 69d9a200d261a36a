#include "driver/surrogate.h"

#include "driver/coarse.h"
#include "driver/spectral_radius.h"

/* RK4 takes at most one step for this many coarse ones. Its two solves then make the calls of one
 * solve by the midpoint rule. */
static const double coarse_steps_per_step = 4;

/* Methods of order 3 and more are stable while the step times the spectral radius is below 2.5, but
 * the radius is known only roughly. */
static const double max_step_times_radius = 1.5;

enum {
    SCRATCH_STATES = 5 /* the components' sizes, and four for the power method */
};

bool pt_has_low_order(const paratime_propagator *coarse)
{
    return coarse != NULL && coarse->tableau != NULL &&
           paratime_tableau_order(coarse->tableau) <= 2;
}

/* NULL if the coarse propagator allows no surrogate. */
static const paratime_tableau *choose_tableau(const pt_settings *settings)
{
    const paratime_propagator *coarse = settings->coarse;
    if (coarse == NULL || coarse->problem == NULL || coarse->tableau == NULL ||
        !pt_propagator_can_change_step(coarse)) {
        return NULL;
    }
    if (pt_has_low_order(coarse)) {
        return paratime_tableau_find("rk4");
    }
    /* On an orbit, longer steps are accurate enough only if flow.h carries the error of phase, for
     * which it needs the fine propagator's equations. */
    const bool is_explicit = paratime_tableau_is_explicit(coarse->tableau);
    return is_explicit && settings->fine->problem != NULL ? coarse->tableau : NULL;
}

static double calls_of_step(const paratime_propagator *propagator)
{
    return pt_propagator_traits(propagator).step_work / (double)propagator->dim;
}

paratime_status pt_surrogate_open(pt_surrogate *surrogate, const pt_method *method)
{
    const pt_method_env *env = &method->env;
    const paratime_propagator *coarse = env->settings->coarse;
    const paratime_tableau *tableau = choose_tableau(env->settings);
    if (tableau == NULL) {
        return PARATIME_OK;
    }
    surrogate->method = method;
    surrogate->coarse_step = pt_propagator_traits(coarse).step;
    PT_TRY(paratime_propagator_create_rk(&surrogate->propagator, coarse->problem, tableau,
                                         surrogate->coarse_step));
    surrogate->coarse_calls = calls_of_step(coarse);
    surrogate->own_calls = calls_of_step(surrogate->propagator);
    PT_NEW(surrogate->scratch, pt_size_product(SCRATCH_STATES, env->dim), "the error estimate");
    PT_TRY(pt_stepper_create(&surrogate->stepper, surrogate->propagator, env->stepping));
    return pt_system_open(&surrogate->system, coarse->problem, &surrogate->stepper->counts);
}

void pt_surrogate_close(pt_surrogate *surrogate)
{
    pt_system_close(&surrogate->system);
    pt_stepper_destroy(surrogate->stepper);
    free(surrogate->scratch);
    paratime_propagator_destroy(surrogate->propagator);
}

double pt_surrogate_steps(const pt_surrogate *surrogate, const pt_chunk *chunk)
{
    if (surrogate->method == NULL) {
        return 0;
    }
    const double allowed_solves = (double)chunk->solves / 2;
    const double needed_solves = surrogate->method->views[chunk->slot].has_coarse_end ? 1 : 2;
    const double coarse_steps = (double)pt_step_count(chunk->t0, chunk->t1, surrogate->coarse_step);
    const double calls = allowed_solves * coarse_steps * surrogate->coarse_calls;
    const double steps = floor((calls - PT_ROUGH_RADIUS_CALLS) / (2 * surrogate->own_calls));
    const paratime_propagator *coarse = surrogate->method->env.settings->coarse;
    if (!pt_has_low_order(coarse)) {
        return needed_solves > allowed_solves ? fmax(steps, 0) : 0;
    }
    /* At first order the coarse propagator is so rough that the test of stability may go beyond
     * that work. */
    const bool first_order = paratime_tableau_order(coarse->tableau) == 1;
    const double least = first_order && calls >= 2 * surrogate->own_calls ? 1 : 0;
    return fmax(fmin(steps, ceil(coarse_steps / coarse_steps_per_step)), least);
}

pt_outcome pt_surrogate_prepare(pt_surrogate *surrogate, const pt_chunk *chunk, double steps)
{
    const pt_method_env *env = &surrogate->method->env;
    const pt_chunk_view *view = &surrogate->method->views[chunk->slot];
    const pt_norm *norm = &surrogate->system.norm;
    double *sizes = surrogate->scratch;
    double largest = fmax(pt_norm_largest(norm, env->dim, view->end, NULL), DBL_MIN);
    pt_comm_maximum(env->processes->space, &largest, 1);
    for (size_t i = 0; i < env->dim; i++) {
        sizes[i] = largest * pt_norm_scale(norm, i);
    }
    pt_spectrum spectrum;
    const pt_outcome outcome =
        pt_spectral_radius(&surrogate->system, env->processes, chunk->t1, view->end, sizes,
                           PT_ROUGH_RADIUS_CALLS, sizes + env->dim, &spectrum);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    const double step = fabs(chunk->t1 - chunk->t0) / steps;
    /* A radius of 0 is one that could not be found. */
    if (spectrum.radius == 0 || step * spectrum.radius > max_step_times_radius) {
        return pt_fault_at(PT_FAULT_REFUSED, chunk->t0);
    }
    surrogate->stepper->methods->set_step(surrogate->stepper, pt_longest_coarse_step(step));
    return PT_SUCCESS;
}
