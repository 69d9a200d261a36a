/* Explicit embedded pairs with step-size control.
 *
 * Progress is counted from the job's t0, so a step may be shorter than the rounding of the time. */
#include "base/memory.h"
#include "base/vector.h"
#include "propagator/propagator.h"
#include "propagator/rk/combine.h"
#include "propagator/tableau.h"

#define DEFAULT_MAX_STEPS 10000000
/* Rounding alone is a few units in the last place, and no step size can beat that. */
#define LEAST_RTOL (4 * DBL_EPSILON)
/* The next step over the last. */
#define SAFETY 0.9
#define LEAST_FACTOR 0.2
#define MOST_FACTOR 10.0
/* The controller takes an error to have been at least this. */
#define LEAST_ERROR 1e-4

typedef struct control {
    double atol, rtol;
    size_t max_steps;
} control;

typedef struct adaptive_propagator {
    paratime_propagator base;
    control control;
} adaptive_propagator;

typedef struct adaptive_stepper {
    pt_stepper base;
    pt_system system;
    const paratime_tableau *tableau;
    control control;
    size_t dim;
    bool last_is_first; /* whether the last stage's f is that of the step's result */
    double exponent;    /* 1 / the power of h in the error estimate */
    double *error_weights;
    double *u; /* the state, and the allocation behind the rest */
    double *next, *error;
    double *slopes; /* f at each stage, and then at `next` */
} adaptive_stepper;

/* Where a job stands. Lengths are positive in either direction of time. */
typedef struct crossing {
    const pt_job *job;
    double direction, length;
    double done;       /* the length behind `u` */
    double step;       /* the next to try */
    double last_error; /* of the last step that was kept */
    bool retrying;
    pt_outcome obstacle; /* what to report if the step shrinks to nothing */
} crossing;

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    const control *settings = &((const adaptive_propagator *)propagator)->control;
    const double values[] = {settings->atol, settings->rtol, (double)settings->max_steps};
    traits->step_work = (double)propagator->tableau->stages * (double)propagator->dim;
    traits->counts_work = true;
    traits->probes = true;
    traits->fingerprint = pt_hash(traits->fingerprint, sizeof values / sizeof *values, values);
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    const paratime_tableau *tableau = propagator->tableau;
    stepper->tableau = tableau;
    stepper->control = ((const adaptive_propagator *)propagator)->control;
    stepper->control.rtol = fmax(stepper->control.rtol, LEAST_RTOL);
    stepper->dim = propagator->dim;
    stepper->last_is_first = pt_last_stage_is_result(tableau->stages, tableau->a, tableau->b);
    stepper->exponent = 1 / (double)(pt_size_min(tableau->order, tableau->embedded_order) + 1);
    PT_NEW(stepper->error_weights, tableau->stages, "a tableau's weights");
    for (size_t j = 0; j < tableau->stages; j++) {
        stepper->error_weights[j] = tableau->b[j] - tableau->b_embedded[j];
    }
    PT_NEW(stepper->u, pt_size_product(tableau->stages + 4, stepper->dim), "Runge-Kutta stages");
    stepper->next = stepper->u + stepper->dim;
    stepper->error = stepper->next + stepper->dim;
    stepper->slopes = stepper->error + stepper->dim;
    return pt_system_open(&stepper->system, propagator->problem, &base->counts);
}

static void close_stepper(pt_stepper *base)
{
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    pt_system_close(&stepper->system);
    free(stepper->u);
    free(stepper->error_weights);
}

static double time_after(const crossing *at, double length)
{
    const pt_job *job = at->job;
    return length == at->length ? job->t1
                                : pt_clamp_time(job->t0 + at->direction * length, job->t0, job->t1);
}

/* f at `next`, into the given row of the slopes. Succeeds only if both are finite. */
static pt_outcome evaluate(adaptive_stepper *stepper, double t, size_t row)
{
    double *slope = stepper->slopes + row * stepper->dim;
    if (!pt_all_finite(stepper->dim, stepper->next)) {
        return pt_fault_at(PT_FAULT_NONFINITE, t);
    }
    const int code = pt_system_rhs(&stepper->system, t, stepper->next, slope);
    if (code != 0) {
        return pt_callback_outcome(PT_CALLBACK_RHS, code, t, stepper->dim, stepper->next);
    }
    return pt_all_finite(stepper->dim, slope) ? PT_SUCCESS : pt_fault_at(PT_FAULT_NONFINITE, t);
}

/* The root mean square of `v` in units of the tolerance. */
static double weighted_norm(const adaptive_stepper *stepper, const double *v)
{
    double sum = 0;
    for (size_t i = 0; i < stepper->dim; i++) {
        const double before = fabs(stepper->u[i]);
        const double after = fabs(stepper->next[i]);
        const double tolerance = stepper->control.atol * pt_system_scale(&stepper->system, i) +
                                 stepper->control.rtol * (before > after ? before : after);
        const double ratio = v[i] / (tolerance + DBL_MIN);
        sum += ratio * ratio;
    }
    return isnan(sum) ? INFINITY : sqrt(sum / (double)stepper->dim);
}

/* One that changes the state by a hundredth, unless the state or its slope is too small to say. */
static double first_step(const adaptive_stepper *stepper, double length)
{
    const double size = weighted_norm(stepper, stepper->u);
    const double speed = weighted_norm(stepper, stepper->slopes);
    const bool telling = size > 1 && speed * length > 1 && isfinite(speed);
    return fmax(telling ? 0.01 * size / speed : 1e-4 * length, 2 * DBL_MIN);
}

/* Where the next step ends: on a time that a double can hold if one is near, so that probes get
 * the state of the very time that they are told. */
static double step_end(const crossing *at)
{
    const double end = at->done + at->step;
    if (end + 0.01 * at->step >= at->length) {
        return at->length;
    }
    const double rounded = fabs(time_after(at, end) - at->job->t0);
    return fabs(rounded - end) <= 0.01 * at->step ? rounded : end;
}

/* Fills `next` and its `error`, in units of the tolerance. If that is at most 1 and the job goes
 * on, it also evaluates f there, so that a state which f refuses is never kept. */
static pt_outcome try_step(adaptive_stepper *stepper, const crossing *at, double end, double *error)
{
    const paratime_tableau *tableau = stepper->tableau;
    const size_t stages = tableau->stages;
    const size_t dim = stepper->dim;
    const double length = end - at->done;
    const double h = at->direction * length;
    for (size_t i = 1; i < stages; i++) {
        pt_combine(dim, stepper->u, h, i, &tableau->a[i * stages], stepper->slopes, stepper->next);
        const pt_outcome outcome =
            evaluate(stepper, time_after(at, at->done + tableau->c[i] * length), i);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    if (!stepper->last_is_first) {
        pt_combine(dim, stepper->u, h, stages, tableau->b, stepper->slopes, stepper->next);
        if (!pt_all_finite(dim, stepper->next)) {
            return pt_fault_at(PT_FAULT_NONFINITE, time_after(at, end));
        }
    }
    pt_combine(dim, NULL, h, stages, stepper->error_weights, stepper->slopes, stepper->error);
    *error = weighted_norm(stepper, stepper->error);
    const bool needs_slope = !stepper->last_is_first && *error <= 1 && end < at->length;
    return needs_slope ? evaluate(stepper, time_after(at, end), stages) : PT_SUCCESS;
}

/* Proportional-integral control, which keeps the step steady where stability limits it. The result
 * is cut to single precision, since the last bit of pow depends on the processor. */
static double step_factor(const adaptive_stepper *stepper, const crossing *at, double error)
{
    const double factor = SAFETY * pow(fmax(error, DBL_MIN), -0.85 * stepper->exponent) *
                          pow(at->last_error, 0.2 * stepper->exponent);
    return (float)fmin(fmax(factor, LEAST_FACTOR), at->retrying ? 1 : MOST_FACTOR);
}

static void keep_step(adaptive_stepper *stepper, crossing *at, double end)
{
    const size_t row = stepper->tableau->stages - (stepper->last_is_first ? 1 : 0);
    pt_job_show(at->job, time_after(at, at->done), time_after(at, end), stepper->u, 1);
    pt_copy(stepper->dim, stepper->next, stepper->u);
    pt_copy(stepper->dim, stepper->slopes + row * stepper->dim, stepper->slopes);
    at->done = end;
}

/* Tries one step, keeps it or not, and chooses the next. */
static pt_outcome attempt(adaptive_stepper *stepper, crossing *at)
{
    const double end = step_end(at);
    if (end < at->length && at->step <= 4 * DBL_EPSILON * at->done + DBL_MIN) {
        return at->obstacle;
    }
    double error = INFINITY;
    const pt_outcome outcome = try_step(stepper, at, end, &error);
    if (pt_is_fatal(outcome)) {
        return outcome;
    }
    error = pt_succeeded(outcome) ? error : INFINITY;
    at->step = fmin(at->step, end - at->done) * step_factor(stepper, at, error);
    if (!pt_succeeded(outcome)) {
        at->obstacle = outcome;
    } else if (error > 1 || !at->retrying) {
        at->obstacle = pt_fault_at(PT_FAULT_STEP_UNDERFLOW, time_after(at, at->done));
    }
    at->retrying = error > 1;
    if (error <= 1) {
        at->last_error = fmax(error, LEAST_ERROR);
        keep_step(stepper, at, end);
    }
    return PT_SUCCESS;
}

static size_t step_limit(const adaptive_stepper *stepper, const pt_job *job)
{
    const size_t most = stepper->control.max_steps;
    const double steps = job->max_work / ((double)stepper->tableau->stages * (double)stepper->dim);
    return steps > 0 && steps < (double)most ? (size_t)steps : most;
}

static pt_outcome cross(adaptive_stepper *stepper, const pt_job *job)
{
    crossing at = {.job = job,
                   .direction = job->t1 > job->t0 ? 1 : -1,
                   .length = fabs(job->t1 - job->t0),
                   .last_error = 1,
                   .obstacle = pt_fault_at(PT_FAULT_STEP_UNDERFLOW, job->t0)};
    pt_copy(stepper->dim, job->start, stepper->u);
    pt_copy(stepper->dim, job->start, stepper->next);
    pt_outcome outcome = pt_stepper_cancelled(&stepper->base)
                             ? pt_fault_at(PT_FAULT_CANCELLED, job->t0)
                             : evaluate(stepper, job->t0, 0);
    at.step = pt_succeeded(outcome) ? first_step(stepper, at.length) : 0;
    const size_t limit = step_limit(stepper, job);
    for (size_t tried = 0; pt_succeeded(outcome) && at.done < at.length; tried++) {
        if (pt_stepper_cancelled(&stepper->base)) {
            return pt_fault_at(PT_FAULT_CANCELLED, time_after(&at, at.done));
        }
        if (tried == limit) {
            return pt_fault_at(PT_FAULT_STEP_LIMIT, time_after(&at, at.done));
        }
        outcome = attempt(stepper, &at);
    }
    return outcome;
}

static void advance(pt_stepper *base, pt_job *job)
{
    adaptive_stepper *stepper = (adaptive_stepper *)base;
    const size_t calls_before = base->counts.of[PARATIME_COUNT_RHS];
    job->outcome = cross(stepper, job);
    if (pt_succeeded(job->outcome)) {
        pt_copy(stepper->dim, stepper->u, job->end);
        const size_t calls = base->counts.of[PARATIME_COUNT_RHS] - calls_before;
        job->work = (double)calls * (double)stepper->dim;
    }
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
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
    PT_TRY(pt_check_tolerance(__func__, "atol", atol));
    PT_TRY(pt_check_tolerance(__func__, "rtol", rtol));
    PT_REQUIRE(atol > 0 || rtol > 0, "atol and rtol are both 0; at least one must be positive");
    PT_TRY(pt_propagator_new_rk(out, &methods, sizeof(adaptive_propagator), problem, tableau));
    ((adaptive_propagator *)*out)->control = (control){atol, rtol, DEFAULT_MAX_STEPS};
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_max_steps(paratime_propagator *propagator, size_t steps)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods == &methods, "only adaptive propagators have a step limit");
    PT_REQUIRE(steps > 0, "steps is 0; it must be at least 1");
    ((adaptive_propagator *)propagator)->control.max_steps = steps;
    return PARATIME_OK;
}
