/* Explicit embedded Runge-Kutta pairs. step_control.h chooses their steps. */
#include "base/memory.h"
#include "base/vector.h"
#include "propagator/rk/combine.h"
#include "propagator/step_control.h"
#include "propagator/tableau.h"

typedef struct adaptive_propagator {
    paratime_propagator base;
    pt_step_settings settings; /* the tolerances and the step limit */
} adaptive_propagator;

typedef struct adaptive_stepper {
    pt_stepper base;
    pt_system system;                /* the problem */
    const paratime_tableau *tableau; /* borrowed from the propagator */
    pt_step_control control;         /* holds the state */
    bool first_same_as_last;         /* whether the last stage's f is also the next step's first */
    double *error_weights;           /* b - b_embedded */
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
    pt_combine(dim, NULL, h, stages, stepper->error_weights, stepper->slopes, stepper->error);
    *error = pt_step_control_norm(&stepper->control, stepper->error);
    const bool needs_slope = !stepper->first_same_as_last && *error <= 1 && step->to < step->length;
    const pt_trial_step following = {step->t0, step->t1, step->length, step->to, step->to, 0};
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
    if (pt_succeeded(job->outcome)) {
        const size_t calls = base->counts.of[PARATIME_COUNT_RHS] - calls_before;
        job->work = (double)calls * (double)stepper->system.equations.dim;
    }
}

static double step_work(const paratime_propagator *propagator)
{
    return (double)propagator->tableau->stages * (double)propagator->dim;
}

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    traits->step_work = step_work(propagator);
    traits->counts_work = true;
    traits->probes = true;
    traits->fingerprint = pt_step_settings_hash(
        traits->fingerprint, &((const adaptive_propagator *)propagator)->settings);
}

static pt_step_settings *step_settings(paratime_propagator *propagator)
{
    return &((adaptive_propagator *)propagator)->settings;
}

static size_t error_order(const paratime_tableau *tableau)
{
    return pt_size_min(tableau->order, tableau->embedded_order) + 1;
}

static paratime_status with_scaled_steps(const paratime_propagator *propagator, double factor,
                                         paratime_propagator **out)
{
    PT_TRY(pt_propagator_copy_rk(propagator, sizeof(adaptive_propagator), out));
    pt_step_settings_scale(step_settings(*out), factor, error_order(propagator->tableau));
    return PARATIME_OK;
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    static const pt_adaptive_method pair = {begin, try_step, accept};
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    const paratime_tableau *tableau = propagator->tableau;
    stepper->tableau = tableau;
    stepper->first_same_as_last = pt_last_stage_is_result(tableau->stages, tableau->a, tableau->b);
    stepper->control = (pt_step_control){
        .method = &pair,
        .system = &stepper->system,
        .settings = ((const adaptive_propagator *)propagator)->settings,
        .error_order = error_order(tableau),
        .step_work = step_work(propagator),
    };
    PT_NEW(stepper->error_weights, tableau->stages, "a tableau's weights");
    for (size_t j = 0; j < tableau->stages; j++) {
        stepper->error_weights[j] = tableau->b[j] - tableau->b_embedded[j];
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
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .with_scaled_steps = with_scaled_steps,
    .step_settings = step_settings,
    .stepper_size = sizeof(adaptive_stepper),
    .stepper = {.advance = advance, .close = close_stepper},
};

paratime_status paratime_propagator_create_adaptive(paratime_propagator **out,
                                                    paratime_problem *problem,
                                                    const paratime_tableau *tableau, double atol,
                                                    double rtol)
{
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE_POINTER(tableau);
    PT_REQUIRE(tableau->b_embedded != NULL && paratime_tableau_is_explicit(tableau),
               "tableau is %s; it must be an explicit embedded pair, such as dopri5 or tsit5",
               tableau->name);
    pt_step_settings settings;
    PT_TRY(pt_step_settings_init(__func__, atol, rtol, &settings));
    PT_TRY(pt_propagator_new_rk(out, &methods, sizeof(adaptive_propagator), problem, tableau));
    *step_settings(*out) = settings;
    return PARATIME_OK;
}
