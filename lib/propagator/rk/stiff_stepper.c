#include "propagator/rk/stiff_stepper.h"

#include "base/vector.h"
#include "propagator/rk/nonstiff.h"
#include "propagator/tableau.h"

enum {
    SHARED_ARRAYS = 3,      /* f, next_f and tolerances */
    TYPICAL_ITERATIONS = 2, /* in each solve, for the first estimate of a step's work */
};

static double step_work(const paratime_propagator *propagator)
{
    const bool coupled = !pt_tableau_is_lower_triangular(propagator->tableau);
    const pt_equations equations = pt_implicit_equations(propagator);
    const pt_stage_costs costs = pt_simplified_costs(&equations, coupled);
    const double iterations = costs.one_solve ? 1 : TYPICAL_ITERATIONS;
    const double solves = coupled ? 1 : (double)propagator->tableau->stages;
    return iterations * solves * costs.iteration + costs.setup + pt_nonstiff_work(propagator);
}

void pt_stiff_describe(const paratime_propagator *propagator, pt_traits *traits)
{
    pt_adaptive_describe(propagator, step_work(propagator), traits);
    /* These methods take about two steps more to reach their stride. */
    traits->start_work += 2 * traits->step_work;
    traits->implicit = true;
    traits->fingerprint = pt_jacobian_hash(traits->fingerprint, &propagator->problem->equations);
}

paratime_status pt_stiff_open(const paratime_propagator *propagator, pt_stiff_stepper *stepper,
                              const pt_stiff_method *method)
{
    const size_t dim = propagator->dim;
    stepper->control = (pt_step_control){
        .method = method->steps,
        .system = &stepper->system,
        .settings = ((const pt_adaptive_propagator *)propagator)->settings,
        .error_order = pt_tableau_error_order(propagator->tableau),
        .step_work = step_work(propagator),
        .implicit = true,
    };
    PT_TRY(pt_system_open(&stepper->system, propagator->problem, &stepper->base.counts));
    PT_TRY(pt_simplified_open(&stepper->newton, pt_implicit_system(propagator, &stepper->system),
                              method->complex_ratio));
    PT_NEW(stepper->f, pt_size_product(SHARED_ARRAYS + method->arrays, dim),
           "implicit Runge-Kutta stages");
    stepper->next_f = stepper->f + dim;
    stepper->tolerances = stepper->next_f + dim;
    stepper->arrays = stepper->tolerances + dim;
    PT_TRY(pt_positivity_open(&stepper->positivity, &stepper->control, &stepper->newton.work));
    return pt_step_control_open(&stepper->control);
}

void pt_stiff_advance(pt_stepper *base, pt_job *job)
{
    pt_stiff_stepper *stepper = (pt_stiff_stepper *)base;
    stepper->newton.work = 0;
    pt_step_control_advance(&stepper->control, base, job);
    job->work = stepper->newton.work;
}

void pt_stiff_close(pt_stepper *base)
{
    pt_stiff_stepper *stepper = (pt_stiff_stepper *)base;
    pt_positivity_close(&stepper->positivity);
    pt_step_control_close(&stepper->control);
    pt_simplified_close(&stepper->newton);
    pt_system_close(&stepper->system);
    free(stepper->f);
}

pt_outcome pt_stiff_begin(pt_stiff_stepper *stepper, double t, const double **slope)
{
    pt_simplified_reset(&stepper->newton);
    pt_positivity_begin(&stepper->positivity);
    *slope = stepper->f;
    return pt_system_finite_rhs(stepper->newton.system, t, stepper->control.u, stepper->f);
}

void pt_stiff_accept(pt_stiff_stepper *stepper)
{
    pt_copy(stepper->system.equations.dim, stepper->next_f, stepper->f);
    pt_simplified_accept_step(&stepper->newton);
    pt_positivity_accept(&stepper->positivity);
}

void pt_stiff_begin_step(pt_stiff_stepper *stepper, const pt_trial_step *step)
{
    const pt_step_control *control = &stepper->control;
    for (size_t i = 0; i < stepper->system.equations.dim; i++) {
        stepper->tolerances[i] = pt_step_control_tolerance(control, i, control->u[i]);
    }
    const pt_step_start start = {pt_trial_stage_time(step, 0), step->h, control->u, stepper->f,
                                 stepper->tolerances};
    pt_simplified_begin_step(&stepper->newton, &start);
    if (stepper->positivity.overshot) {
        pt_simplified_distrust_jacobian(&stepper->newton);
    }
}

/* Finite differences start from this f, so it is never interpolated in time. */
pt_outcome pt_stiff_end_step(pt_stiff_stepper *stepper, const pt_trial_step *step, double *error,
                             const double *slope)
{
    pt_outcome outcome =
        *error > 1 ? PT_SUCCESS : pt_positivity_check(&stepper->positivity, step, error);
    if (!pt_succeeded(outcome) || *error > 1) {
        return outcome;
    }
    const pt_trial_step following = pt_trial_following(step);
    const double t = pt_trial_stage_time(&following, 0);
    const double *next = stepper->control.next;
    stepper->newton.work += (double)stepper->system.equations.dim;
    outcome = pt_system_finite_rhs(stepper->newton.system, t, next, stepper->next_f);
    return pt_succeeded(outcome) && slope != NULL
               ? pt_simplified_verify(&stepper->newton, t, next, stepper->next_f, slope)
               : outcome;
}
