/* Explicit embedded Runge-Kutta pairs. step_control.h chooses their steps. */
#include "propagator/rk/explicit_pair.h"

#include "base/memory.h"
#include "base/vector.h"
#include "propagator/rk/combine.h"
#include "propagator/step_control.h"
#include "propagator/tableau.h"

typedef struct adaptive_stepper {
    pt_stepper base;
    pt_system system;                /* the problem */
    const paratime_tableau *tableau; /* borrowed from the propagator */
    pt_step_control control;         /* holds the state */
    bool first_same_as_last;         /* whether the last stage's f is also the next step's first */
    double *error_weights;           /* b - b_embedded */
    double *low_order_weights;       /* b - b_low_order; NULL if the tableau has none */
    double *error;                   /* the error estimate, and the allocation behind `slopes` */
    double *slopes;                  /* f at each stage, and then at the step's result */
} adaptive_stepper;

/* Writes f to that row of the slopes, for the state `next` at that node of the step. */
static pt_outcome evaluate(adaptive_stepper *stepper, const pt_trial_step *step, double node,
                           size_t row)
{
    return pt_step_control_rhs(&stepper->control, step, node, stepper->control.next,
                               stepper->slopes + row * stepper->system.equations.dim);
}

static pt_outcome begin(pt_stepper *base, double t, const double **slope)
{
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    *slope = stepper->slopes;
    return pt_system_finite_rhs(&stepper->system, t, stepper->control.u, stepper->slopes);
}

static double error_norm(adaptive_stepper *stepper, double h, const double *weights)
{
    pt_combine(stepper->system.equations.dim, NULL, h, stepper->tableau->stages, weights,
               stepper->slopes, stepper->error);
    return pt_step_control_norm(&stepper->control, stepper->error);
}

/* For dop853 the errors of orders 5 and 3 combine to e5^2 / sqrt(e5^2 + 0.01 e3^2), which shrinks
 * like h^8. */
static double estimate_error(adaptive_stepper *stepper, double h)
{
    const double error = error_norm(stepper, h, stepper->error_weights);
    if (stepper->low_order_weights == NULL || error == 0) {
        return error;
    }
    const double ratio = error_norm(stepper, h, stepper->low_order_weights) / error;
    return isfinite(ratio) ? error / sqrt(1 + 0.01 * ratio * ratio) : INFINITY;
}

/* A step that will be accepted, and is not the last, also evaluates f at its result. So a state
 * that f refuses is never accepted, and the next step has its first slope. */
static pt_outcome try_step(pt_stepper *base, const pt_trial_step *step, double *error)
{
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    const paratime_tableau *tableau = stepper->tableau;
    const size_t stages = tableau->stages;
    const size_t dim = stepper->system.equations.dim;
    const double *u = stepper->control.u;
    double *next = stepper->control.next;
    const double h = step->h;
    for (size_t i = 1; i < stages; i++) {
        pt_combine(dim, u, h, i, &tableau->a[i * stages], stepper->slopes, next);
        const pt_outcome outcome = evaluate(stepper, step, tableau->c[i], i);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    if (!stepper->first_same_as_last) {
        pt_combine(dim, u, h, stages, tableau->b, stepper->slopes, next);
        if (!pt_all_finite(dim, next)) {
            return pt_fault_at(PT_FAULT_NONFINITE, pt_trial_time_at(step, step->to));
        }
    }
    *error = estimate_error(stepper, h);
    const bool needs_slope = !stepper->first_same_as_last && *error <= 1 && step->to < step->length;
    const pt_trial_step following = pt_trial_following(step);
    return needs_slope ? evaluate(stepper, &following, 0, stages) : PT_SUCCESS;
}

/* The slope at the result becomes the next step's first. */
static void accept(pt_stepper *base)
{
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    const size_t dim = stepper->system.equations.dim;
    const size_t row = stepper->tableau->stages - (stepper->first_same_as_last ? 1 : 0);
    pt_copy(dim, stepper->slopes + row * dim, stepper->slopes);
}

static void advance(pt_stepper *base, pt_job *job)
{
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    const size_t calls_before = base->counts.of[PARATIME_COUNT_RHS];
    pt_step_control_advance(&stepper->control, base, job);
    const size_t calls = base->counts.of[PARATIME_COUNT_RHS] - calls_before;
    job->work = (double)calls * (double)stepper->system.equations.dim;
}

static double step_work(const paratime_propagator *propagator)
{
    return (double)propagator->tableau->stages * (double)propagator->dim;
}

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    pt_adaptive_describe(propagator, step_work(propagator), traits);
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    static const pt_adaptive_method pair = {.begin = begin, .try_step = try_step, .accept = accept};
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    const paratime_tableau *tableau = propagator->tableau;
    stepper->tableau = tableau;
    stepper->first_same_as_last = pt_last_stage_is_result(tableau->stages, tableau->a, tableau->b);
    stepper->control = (pt_step_control){
        .method = &pair,
        .system = &stepper->system,
        .settings = ((const pt_adaptive_propagator *)propagator)->settings,
        .error_order = pt_tableau_error_order(tableau),
        .step_work = step_work(propagator),
    };
    PT_TRY(pt_tableau_error_weights(tableau, tableau->b_embedded, &stepper->error_weights));
    if (tableau->b_low_order != NULL) {
        PT_TRY(
            pt_tableau_error_weights(tableau, tableau->b_low_order, &stepper->low_order_weights));
    }
    PT_NEW(stepper->error, pt_size_product(tableau->stages + 2, propagator->dim),
           "Runge-Kutta stages");
    stepper->slopes = stepper->error + propagator->dim;
    PT_TRY(pt_system_open(&stepper->system, propagator->problem, &base->counts));
    return pt_step_control_open(&stepper->control);
}

static void close_stepper(pt_stepper *base)
{
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    pt_step_control_close(&stepper->control);
    pt_system_close(&stepper->system);
    free(stepper->error);
    free(stepper->error_weights);
    free(stepper->low_order_weights);
}

const pt_propagator_methods pt_explicit_pair_methods = {
    .describe = describe,
    .open = open_stepper,
    .with_scaled_steps = pt_adaptive_with_scaled_steps,
    .step_settings = pt_adaptive_settings,
    .stepper_size = sizeof(adaptive_stepper),
    .stepper = {.advance = advance, .close = close_stepper},
};
