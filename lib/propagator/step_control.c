#include "propagator/step_control.h"

#include "base/memory.h"
#include "base/vector.h"

#define DEFAULT_MAX_STEPS 10000000
/* Rounding alone is a few units in the last place, and no step size can do better. */
#define MIN_RTOL (4 * DBL_EPSILON)
/* The ratio of the next step to the last is multiplied by SAFETY, and kept within these bounds. */
#define SAFETY 0.9
#define MIN_FACTOR 0.2
#define MAX_FACTOR 10.0
/* The previous step's error counts as at least this, so that a lucky one does not slow the next. */
#define MIN_PREVIOUS_ERROR 1e-4

/* The controller's state within one job. */
typedef struct progress {
    pt_trial_step step;    /* `step.from` is the distance covered so far */
    double proposed;       /* the length of the next step to try */
    double previous_error; /* of the last accepted step, in units of the tolerance */
    bool rejected;         /* whether the last step tried was rejected */
    pt_outcome failure;    /* what to report if the step shrinks to nothing */
} progress;

paratime_status pt_step_settings_init(const char *caller, double atol, double rtol,
                                      pt_step_settings *settings)
{
    PT_TRY(pt_check_tolerance(caller, "atol", atol));
    PT_TRY(pt_check_tolerance(caller, "rtol", rtol));
    PT_REQUIRE_IN(caller, atol > 0 || rtol > 0,
                  "atol and rtol are both 0; at least one must be positive");
    *settings = (pt_step_settings){atol, rtol, DEFAULT_MAX_STEPS};
    return PARATIME_OK;
}

uint64_t pt_step_settings_hash(uint64_t hash, const pt_step_settings *settings)
{
    const double values[] = {settings->atol, settings->rtol, (double)settings->max_steps};
    return pt_hash(hash, sizeof values / sizeof *values, values);
}

paratime_status paratime_propagator_set_max_steps(paratime_propagator *propagator, size_t steps)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods->step_settings != NULL,
               "only adaptive propagators have a step limit");
    PT_REQUIRE(steps > 0, "steps is 0; it must be at least 1");
    propagator->methods->step_settings(propagator)->max_steps = steps;
    return PARATIME_OK;
}

paratime_status pt_step_control_open(pt_step_control *control)
{
    const size_t dim = control->system->equations.dim;
    control->settings.rtol = fmax(control->settings.rtol, MIN_RTOL);
    PT_NEW(control->u, 2 * dim, "a state");
    control->next = control->u + dim;
    return PARATIME_OK;
}

void pt_step_control_close(pt_step_control *control)
{
    free(control->u);
}

double pt_step_control_norm(const pt_step_control *control, const double *v)
{
    const size_t dim = control->system->equations.dim;
    double sum = 0;
    for (size_t i = 0; i < dim; i++) {
        const double before = fabs(control->u[i]);
        const double after = fabs(control->next[i]);
        const double tolerance = control->settings.atol * pt_system_scale(control->system, i) +
                                 control->settings.rtol * (before > after ? before : after);
        const double ratio = v[i] / (tolerance + DBL_MIN);
        sum += ratio * ratio;
    }
    return isnan(sum) ? INFINITY : sqrt(sum / (double)dim);
}

/* A step that changes the state by a hundredth. If the state or its change over the job is within
 * the tolerance, that ratio means nothing, and a small fraction of the job is taken. */
static double first_step(const pt_step_control *control, const double *slope, double length)
{
    const double size = pt_step_control_norm(control, control->u);
    const double speed = pt_step_control_norm(control, slope);
    const bool meaningful = size > 1 && speed * length > 1 && isfinite(speed);
    return fmax(meaningful ? 0.01 * size / speed : 1e-4 * length, 2 * DBL_MIN);
}

/* Where the next step ends. By moving up to 1% of its length, it ends with the job, or else at a
 * time that a double holds exactly, so that a probe is told the true time of the state it sees. */
static double step_end(const progress *at)
{
    const double end = at->step.from + at->proposed;
    if (end + 0.01 * at->proposed >= at->step.length) {
        return at->step.length;
    }
    const double rounded = fabs(pt_trial_time_at(&at->step, end) - at->step.t0);
    return fabs(rounded - end) <= 0.01 * at->proposed ? rounded : end;
}

/* Proportional-integral control, which keeps the step steady where stability limits it. The result
 * is cut to single precision, since the last bit of pow depends on the processor. */
static double step_factor(const pt_step_control *control, const progress *at, double error)
{
    const double exponent = 1 / (double)control->error_order;
    const double factor = SAFETY * pow(fmax(error, DBL_MIN), -0.85 * exponent) *
                          pow(at->previous_error, 0.2 * exponent);
    return (float)fmin(fmax(factor, MIN_FACTOR), at->rejected ? 1 : MAX_FACTOR);
}

static pt_outcome fault_here(const progress *at, pt_fault fault)
{
    return pt_fault_at(fault, pt_trial_time_at(&at->step, at->step.from));
}

static void accept(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                   pt_trial_step *step)
{
    pt_job_serve_probe(job, pt_trial_time_at(step, step->from), pt_trial_time_at(step, step->to),
                       control->u, 1);
    pt_copy(control->system->equations.dim, control->next, control->u);
    control->method->accept(stepper);
    step->from = step->to;
}

/* Tries one step, accepts or rejects it, and proposes the next. */
static pt_outcome attempt(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                          progress *at)
{
    pt_trial_step *step = &at->step;
    step->to = step_end(at);
    if (step->to < step->length && at->proposed <= 4 * DBL_EPSILON * step->from + DBL_MIN) {
        return at->failure;
    }
    const double length = step->to - step->from;
    step->h = step->t1 > step->t0 ? length : -length;
    double error = INFINITY;
    const pt_outcome outcome = control->method->try_step(stepper, step, &error);
    if (pt_is_fatal(outcome)) {
        return outcome;
    }
    error = pt_succeeded(outcome) ? error : INFINITY;
    at->proposed = fmin(at->proposed, length) * step_factor(control, at, error);
    /* A failure stays on record through the one accepted step that follows it, since steps that
     * creep up to the edge of f's domain fail and succeed in turn. */
    if (!pt_succeeded(outcome)) {
        at->failure = outcome;
    } else if (error > 1 || !at->rejected) {
        at->failure = fault_here(at, PT_FAULT_STEP_UNDERFLOW);
    }
    at->rejected = error > 1;
    if (error <= 1) {
        at->previous_error = fmax(error, MIN_PREVIOUS_ERROR);
        accept(control, stepper, job, step);
    }
    return PT_SUCCESS;
}

static size_t step_limit(const pt_step_control *control, const pt_job *job)
{
    const size_t most = control->settings.max_steps;
    const double steps = job->max_work / control->step_work;
    return steps > 0 && steps < (double)most ? (size_t)steps : most;
}

static pt_outcome integrate(pt_step_control *control, pt_stepper *stepper, const pt_job *job)
{
    progress at = {.step = {.t0 = job->t0, .t1 = job->t1, .length = fabs(job->t1 - job->t0)},
                   .previous_error = 1,
                   .failure = pt_fault_at(PT_FAULT_STEP_UNDERFLOW, job->t0)};
    const double *slope = NULL;
    pt_outcome outcome = pt_stepper_cancelled(stepper)
                             ? pt_fault_at(PT_FAULT_CANCELLED, job->t0)
                             : control->method->begin(stepper, job->t0, &slope);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    pt_copy(control->system->equations.dim, control->u, control->next);
    at.proposed = first_step(control, slope, at.step.length);
    const size_t limit = step_limit(control, job);
    for (size_t tried = 0; pt_succeeded(outcome) && at.step.from < at.step.length; tried++) {
        if (pt_stepper_cancelled(stepper)) {
            return fault_here(&at, PT_FAULT_CANCELLED);
        }
        if (tried == limit) {
            return fault_here(&at, PT_FAULT_STEP_LIMIT);
        }
        outcome = attempt(control, stepper, job, &at);
    }
    return outcome;
}

void pt_step_control_advance(pt_step_control *control, pt_stepper *stepper, pt_job *job)
{
    const size_t dim = control->system->equations.dim;
    pt_copy(dim, job->start, control->u);
    job->outcome = integrate(control, stepper, job);
    if (pt_succeeded(job->outcome)) {
        pt_copy(dim, control->u, job->end);
    }
}
