#include "propagator/step_control.h"

#include "base/memory.h"
#include "base/vector.h"

/* Rounding alone is a few units in the last place, and no step size can do better. */
#define MIN_RTOL (4 * DBL_EPSILON)
/* The ratio of the next step to the last is multiplied by SAFETY, and kept within these bounds. */
#define SAFETY 0.9
#define MIN_FACTOR 0.2
#define MAX_FACTOR 10.0
/* The previous step's error counts as at least this, so that a lucky one does not slow the next. */
#define MIN_PREVIOUS_ERROR 1e-4
/* An implicit method has a higher floor, and keeps a step that could grow by no more than
 * KEPT_FACTOR. Both are the values of Hairer and Wanner's RADAU5. */
#define MIN_TREND_ERROR 1e-2
#define KEPT_FACTOR 1.2
/* The end of a step may move by this fraction of its length; see step_end. */
#define LEEWAY 0.01

enum {
    /* The steps are reviewed after this many. The interval doubles whenever a review calls f. */
    REVIEW_INTERVAL = 128,
    SAMPLED_STEPS = 32, /* over which a review measures the effect of the rounding of t */
};

/* A review suspects the rounding of t if the mean step is below this fraction of t: a million times
 * the spacing of doubles. */
#define SUSPECT_STEP 0x1p-32
/* A trial run loosens the tolerances by this factor. Steps that noise limits grow in proportion, so
 * it covers the default step limit in 150 steps. */
#define TRIAL_LOOSENING 0x1p16
/* But it keeps this relative tolerance, so that it follows the solution. */
#define LOOSEST_TRIAL 1e-4

/* The controller's state within one piece of a job. */
typedef struct progress {
    pt_trial_step step;     /* `step.from` is the distance covered so far */
    double proposed;        /* the length of the next step to try */
    double previous_error;  /* of the last accepted step, in units of the tolerance */
    double previous_length; /* of that step; 0 if there is none */
    bool rejected;          /* whether the last step tried was rejected */
    pt_outcome failure;     /* what to report if the step shrinks to nothing */
    size_t tried, limit;    /* the steps tried so far, and the most that may be */
    bool rounding_limits; /* whether the latest review found the rounding of t to limit the steps */
    bool trial_passed;    /* whether a trial run has found that the job can be finished */
} progress;

/* What some successive steps showed about the rounding of t. */
typedef struct rounding_sample {
    double step;  /* the mean distance covered for each step tried */
    double noise; /* the mean of that distance times time_sensitivity */
    size_t noisy; /* the steps for which that product is above 1 */
} rounding_sample;

paratime_status pt_step_control_open(pt_step_control *control)
{
    const size_t dim = control->system->equations.dim;
    control->settings.rtol = fmax(control->settings.rtol, MIN_RTOL);
    PT_NEW(control->u, pt_size_product(5, dim), "a state");
    control->next = control->u + dim;
    control->saved = control->next + dim;
    control->slopes = control->saved + dim;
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
        const double ratio = v[i] / pt_step_control_tolerance(control, i, control->next[i]);
        sum += ratio * ratio;
    }
    return isnan(sum) ? INFINITY : sqrt(sum / (double)dim);
}

pt_outcome pt_step_control_interpolate(pt_step_control *control, pt_system *system,
                                       const pt_trial_step *step, double node, const double *y,
                                       double *slope)
{
    /* Knuth's two-sum gives what the rounding of the step's start has dropped. */
    const double covered = step->t1 > step->t0 ? step->from : -step->from;
    const double start = step->t0 + covered;
    const double part = start - step->t0;
    const double dropped = (step->t0 - (start - part)) + (covered - part);
    const double t = pt_trial_stage_time(step, node);
    const double offset = (start - t) + (dropped + node * step->h);
    const double other =
        pt_clamp_time(nextafter(t, copysign(INFINITY, offset)), step->earliest, step->latest);
    pt_outcome outcome = pt_system_finite_rhs(system, t, y, slope);
    if (!pt_succeeded(outcome) || offset == 0 || other == t) {
        return outcome;
    }
    outcome = pt_system_finite_rhs(system, other, y, control->slopes);
    const double weight = offset / (other - t);
    for (size_t i = 0; i < control->system->equations.dim; i++) {
        slope[i] += weight * (control->slopes[i] - slope[i]);
    }
    return outcome;
}

/* A step that changes the state by a small part. If the state or its change over the job is within
 * the tolerance, that ratio means nothing, and a small fraction of the job is taken. */
static double first_step(const pt_step_control *control, const double *slope, double length)
{
    const double size = pt_step_control_norm(control, control->u);
    const double speed = pt_step_control_norm(control, slope);
    const double change = control->first_change > 0 ? control->first_change : 0.01;
    const bool meaningful = size > 1 && speed * length > 1 && isfinite(speed);
    return fmax(meaningful ? change * size / speed : 1e-4 * length, 2 * DBL_MIN);
}

/* Where the next step ends. By moving within the leeway, it ends with the piece, or else at a
 * time that a double holds exactly, so that a probe is told the true time of the state it sees. */
static double step_end(const pt_step_control *control, const progress *at)
{
    const double end = at->step.from + at->proposed;
    if (end + LEEWAY * at->proposed >= at->step.length) {
        return at->step.length;
    }
    const double rounded = fabs(pt_trial_time_at(&at->step, end) - at->step.t0);
    /* The stiff methods' f at the start of a step is never interpolated, so its time must be exact.
     */
    const double leeway = control->interpolates ? 10 * LEEWAY : LEEWAY;
    return fabs(rounded - end) <= leeway * at->proposed ? rounded : end;
}

/* Proportional-integral control, which keeps the step steady where stability limits it. */
static double explicit_factor(const progress *at, double error, double exponent)
{
    return SAFETY * pow(error, -0.85 * exponent) * pow(at->previous_error, 0.2 * exponent);
}

/* Gustafsson's predictive control: steps that have had to shrink go on shrinking, where otherwise
 * every second one would be rejected. A step that could grow only a little is kept, and with it the
 * factorisation. */
static double implicit_factor(const progress *at, double error, double exponent)
{
    double expected = error;
    double trend = 1;
    if (error <= 1 && at->previous_length > 0) {
        expected = error * (error / fmax(at->previous_error, MIN_TREND_ERROR));
        trend = (at->step.to - at->step.from) / at->previous_length;
    }
    const double factor = SAFETY * fmin(pow(error, -exponent), trend * pow(expected, -exponent));
    return factor > 1 && factor < KEPT_FACTOR ? 1 : factor;
}

/* The result is cut to single precision, since the last bit of pow depends on the processor. */
static double step_factor(const pt_step_control *control, pt_stepper *stepper, const progress *at,
                          double error)
{
    if (control->method->step_factor != NULL) {
        const double factor = control->method->step_factor(stepper, error);
        const double most = at->rejected ? 1 : MAX_FACTOR;
        return factor < MIN_FACTOR ? MIN_FACTOR : factor > most ? most : factor;
    }
    const double exponent = 1 / (double)control->error_order;
    const double factor = control->implicit ? implicit_factor(at, fmax(error, 0x1p-200), exponent)
                                            : explicit_factor(at, fmax(error, DBL_MIN), exponent);
    return (float)fmin(fmax(factor, MIN_FACTOR), at->rejected ? 1 : MAX_FACTOR);
}

static pt_outcome fault_here(const progress *at, pt_fault fault)
{
    return pt_fault_at(fault, pt_trial_time_at(&at->step, at->step.from));
}

static void serve_probe(pt_step_control *control, const pt_stepper *stepper, const pt_job *job,
                        const pt_trial_step *step)
{
    const double t_next = pt_trial_time_at(step, step->to);
    if (control->method->interpolate == NULL) {
        pt_job_serve_probe(job, pt_trial_time_at(step, step->from), t_next, control->u, 1);
        return;
    }
    while (pt_job_probe_is_due(job, t_next)) {
        const double t = job->probe->time;
        const double distance = step->t1 > step->t0 ? t - step->t0 : step->t0 - t;
        const double fraction = (distance - step->from) / (step->to - step->from);
        control->method->interpolate(stepper, fmin(fmax(fraction, 0), 1), control->slopes);
        job->probe->take(job->probe, t, control->slopes, 1);
    }
}

static void accept(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                   pt_trial_step *step)
{
    if (job->probe != NULL) {
        serve_probe(control, stepper, job, step);
    }
    pt_copy(control->system->equations.dim, control->next, control->u);
    control->method->accept(stepper);
    step->from = step->to;
}

/* Tries one step, accepts or rejects it, and proposes the next. */
static pt_outcome attempt(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                          progress *at)
{
    pt_trial_step *step = &at->step;
    if (at->proposed * (1 + LEEWAY) > control->settings.longest_step) {
        at->proposed = control->settings.longest_step / (1 + LEEWAY);
    }
    step->to = step_end(control, at);
    if (step->to < step->length && at->proposed <= 4 * DBL_EPSILON * step->from + DBL_MIN) {
        return at->failure;
    }
    const double length = step->to - step->from;
    step->h = step->t1 > step->t0 ? length : -length;
    double error = INFINITY;
    const pt_outcome outcome = control->method->try_step(stepper, step, &error);
    if (pt_is_fatal(outcome) || outcome.fault == PT_FAULT_STIFF) {
        return outcome;
    }
    error = pt_succeeded(outcome) ? error : INFINITY;
    at->proposed =
        (at->proposed < length ? at->proposed : length) * step_factor(control, stepper, at, error);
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
        at->previous_length = length;
        accept(control, stepper, job, step);
    }
    return PT_SUCCESS;
}

static bool is_finished(const progress *at)
{
    return at->step.from >= at->step.length;
}

static pt_outcome step_limit_reached(const progress *at)
{
    pt_outcome outcome = fault_here(at, PT_FAULT_STEP_LIMIT);
    outcome.cause = at->rounding_limits ? PT_CAUSE_TIME_ROUNDING : PT_CAUSE_NONE;
    return at->failure.cause != PT_CAUSE_NONE ? pt_with_fault(at->failure, outcome.fault) : outcome;
}

/* Tries `count` steps, or as many as finish the job. */
static pt_outcome take_steps(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                             progress *at, size_t count)
{
    pt_outcome outcome = PT_SUCCESS;
    for (size_t k = 0; k < count && pt_succeeded(outcome) && !is_finished(at); k++, at->tried++) {
        if (pt_stepper_cancelled(stepper)) {
            return fault_here(at, PT_FAULT_CANCELLED);
        }
        if (at->tried == at->limit) {
            return step_limit_reached(at);
        }
        outcome = attempt(control, stepper, job, at);
    }
    return outcome;
}

/* ---- The rounding of t. ---- */

/* Sets `*change` to how much f at the current state changes from one double to the next in time, in
 * units of the tolerance. It is 0 where f cannot be evaluated. Fails only with a fatal outcome. */
static pt_outcome time_sensitivity(pt_step_control *control, const progress *at, double *change)
{
    const size_t dim = control->system->equations.dim;
    const double t = pt_trial_stage_time(&at->step, 0);
    const double later =
        pt_clamp_time(nextafter(t, at->step.t1), at->step.earliest, at->step.latest);
    double *difference = control->slopes + dim;
    pt_outcome outcome = pt_system_finite_rhs(control->system, t, control->u, control->slopes);
    if (pt_succeeded(outcome)) {
        outcome = pt_system_finite_rhs(control->system, later, control->u, difference);
    }
    pt_add_multiple(dim, -1, control->slopes, difference);
    pt_copy(dim, control->u, control->next);
    *change = pt_succeeded(outcome) ? pt_step_control_norm(control, difference) : 0;
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}

/* Tries `count` steps, and samples them. */
static pt_outcome sample_steps(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                               progress *at, size_t count, rounding_sample *sample)
{
    pt_outcome outcome = PT_SUCCESS;
    *sample = (rounding_sample){0};
    for (size_t k = 0; k < count && pt_succeeded(outcome) && !is_finished(at); k++) {
        const double from = at->step.from;
        double change = 0;
        outcome = take_steps(control, stepper, job, at, 1);
        if (pt_succeeded(outcome) && at->step.from > from) {
            outcome = time_sensitivity(control, at, &change);
        }
        const double covered = at->step.from - from;
        sample->step += covered / (double)count;
        sample->noise += covered * change / (double)count;
        sample->noisy += covered * change > 1;
    }
    return outcome;
}

/* The pace so far says little, since the forcing may stop or the state decay. So this crosses the
 * rest of the job with loose tolerances, and counts the steps that the true ones would need if each
 * could bear the noise of `usual`. It fails if they exceed the limit, and otherwise goes back. */
static pt_outcome run_trial(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                            const progress *at, rounding_sample usual)
{
    const size_t dim = control->system->equations.dim;
    const pt_job unprobed = {.t0 = job->t0, .t1 = job->t1};
    const double t = pt_trial_stage_time(&at->step, 0);
    /* Steps much shorter than the spacing of doubles see no more noise. */
    const double shortest = fmin(usual.step, DBL_EPSILON * fabs(t) / 16);
    progress trial = *at;
    trial.limit = at->tried + at->limit / 64; /* beyond this the trial is no longer cheap */
    const pt_step_settings settings = control->settings;
    const double loosening = fmin(TRIAL_LOOSENING, fmax(LOOSEST_TRIAL / settings.rtol, 1));
    control->settings.atol *= loosening;
    control->settings.rtol *= loosening;
    pt_copy(dim, control->u, control->saved);
    control->interpolates = false;
    pt_outcome outcome = PT_SUCCESS;
    double needed = (double)at->tried;
    while (pt_succeeded(outcome) && !is_finished(&trial) && needed <= (double)at->limit) {
        rounding_sample sample;
        outcome = sample_steps(control, stepper, &unprobed, &trial, 1, &sample);
        needed += fmin(loosening * sample.noise / usual.noise, sample.step / shortest);
    }
    control->settings = settings;
    if (pt_is_fatal(outcome) || needed > (double)at->limit) {
        return pt_is_fatal(outcome) ? outcome : step_limit_reached(at);
    }
    const double *slope = NULL;
    control->interpolates = true;
    pt_copy(dim, control->saved, control->u);
    return control->method->begin(stepper, t, &slope);
}

/* Whether the steps since the distance `from`, `count` of them, were so short that the rounding of
 * t may be the reason, and many more are to come. */
static bool needs_review(const pt_step_control *control, const progress *at, double from,
                         size_t count)
{
    const double covered = at->step.from - from;
    const double t = pt_trial_time_at(&at->step, at->step.from);
    return !control->system->equations.autonomous &&
           covered < SUSPECT_STEP * fabs(t) * (double)count &&
           at->step.length - at->step.from > 8 * covered;
}

/* The rounding of t limits the steps if it alone moves the results of many by the tolerance. A jump
 * in f does that to only a few. */
static pt_outcome review(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                         progress *at)
{
    rounding_sample usual;
    const pt_outcome outcome = sample_steps(control, stepper, job, at, SAMPLED_STEPS, &usual);
    at->rounding_limits = usual.noisy >= SAMPLED_STEPS / 4;
    if (!pt_succeeded(outcome) || !at->rounding_limits) {
        return outcome;
    }
    if (!control->interpolates) {
        control->interpolates = true;
        return PT_SUCCESS;
    }
    /* A limit below the default is soon reached, and no estimate should fail a job before that. */
    const bool too_slow = at->step.length - at->step.from > usual.step * (double)at->limit / 4;
    if (!too_slow || at->trial_passed || at->limit < PT_DEFAULT_MAX_STEPS) {
        return PT_SUCCESS;
    }
    at->trial_passed = true;
    return run_trial(control, stepper, job, at, usual);
}

/* ---- A whole job. ---- */

static size_t step_limit(const pt_step_control *control, const pt_job *job)
{
    const size_t most = control->settings.max_steps;
    const double steps = job->max_work / control->step_work;
    return steps > 0 && steps < (double)most ? (size_t)steps : most;
}

/* Starts afresh, as at the start of a job. `*tried` counts the steps of the whole job. */
static pt_outcome cross_piece(pt_step_control *control, pt_stepper *stepper, const pt_job *job,
                              pt_piece piece, size_t *tried)
{
    progress at = {.step = {piece.t0, piece.t1, piece.earliest, piece.latest,
                            .length = fabs(piece.t1 - piece.t0)},
                   .previous_error = 1,
                   .failure = pt_fault_at(PT_FAULT_STEP_UNDERFLOW, piece.t0),
                   .tried = *tried,
                   .limit = step_limit(control, job)};
    const double *slope = NULL;
    control->interpolates = false;
    pt_outcome outcome =
        pt_stepper_cancelled(stepper)
            ? pt_fault_at(PT_FAULT_CANCELLED, piece.t0)
            : control->method->begin(stepper, pt_trial_stage_time(&at.step, 0), &slope);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    pt_copy(control->system->equations.dim, control->u, control->next);
    at.proposed = first_step(control, slope, at.step.length);
    for (size_t interval = REVIEW_INTERVAL; pt_succeeded(outcome) && !is_finished(&at);) {
        const double from = at.step.from;
        outcome = take_steps(control, stepper, job, &at, interval);
        if (pt_succeeded(outcome) && needs_review(control, &at, from, interval)) {
            outcome = review(control, stepper, job, &at);
            interval *= 2;
        }
    }
    *tried = at.tried;
    return outcome;
}

void pt_step_control_advance(pt_step_control *control, pt_stepper *stepper, pt_job *job)
{
    const size_t dim = control->system->equations.dim;
    pt_copy(dim, job->start, control->u);
    job->outcome = PT_SUCCESS;
    size_t tried = 0;
    for (double t = job->t0; t != job->t1 && pt_succeeded(job->outcome);) {
        const pt_piece piece = pt_first_piece(&control->system->breakpoints, t, job->t1);
        job->outcome = cross_piece(control, stepper, job, piece, &tried);
        t = piece.t1;
    }
    if (pt_succeeded(job->outcome)) {
        pt_copy(dim, control->u, job->end);
    }
}
