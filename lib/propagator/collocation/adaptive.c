/* Gauss collocation with step-size control. step_control.h crosses the job; this file takes a step,
 * estimates its error, and proposes the next.
 *
 * Unless they say otherwise, the constants gave the fewest iterations and steps for errors of 1e-9
 * and 1e-5 on five problems of tests/problems: fitzhugh-nagumo, lorenz, kepler, lotka-volterra and
 * rigid-body. The optimum is flat. */
#include "base/float_env.h"
#include "base/vector.h"
#include "propagator/collocation/rough_log.h"
#include "propagator/collocation/step.h"
#include "propagator/step_control.h"

enum {
    NODES = PT_GAUSS_NODES,
    ERROR_ORDER = 16,        /* the power of h to which the error estimate is about proportional */
    DESIRED_ITERATIONS = 16, /* a step that takes more is followed by a shorter one */
    SETTLING_ITERATIONS = 6, /* the change in the stages may grow for this many */
    MAX_ITERATIONS = 30,
    /* A problem is given up as stiff after so many steps that took STIFF_ITERATIONS or more for
     * nothing but their stability, if so many more are to come. These are a matter of patience. */
    STIFF_ITERATIONS = 6,
    STIFF_STEPS = 300,
    STIFF_STEPS_AHEAD = 5000,
};

/* The iteration stops when the stages change by this part of the tolerance. */
#define ITERATION_TOLERANCE 0.05
/* What it leaves undone is noise in the series of up to this many times the tolerance. */
#define NOISE 10.0
/* Steps aim at 2^SAFETY times the longest that would pass. They then need fewer iterations. */
#define SAFETY (-0.7)
/* A step more than this many times as long as the last does not extrapolate it. */
#define MAX_EXTRAPOLATION 5.0
#define FIRST_CHANGE 0.1
/* Beyond this the iteration limits the steps, so a looser tolerance would save nothing. */
#define MAX_RTOL 1e-4

typedef struct adaptive_stepper {
    pt_collocation_stepper step; /* its weights are 1 over the tolerances */
    pt_step_control control;     /* holds the state */
    double *start_slope;         /* f at the start of the step */
    double *end_slope;           /* f at its result */
    double h;                    /* the size of the latest step tried */
    bool accepted;               /* whether it was, so that its weights can serve the next */
    bool diverged;               /* whether its iteration failed */
    pt_rough_log last_limit;     /* the longest that the last accepted step could have been */
    size_t stiff_steps; /* see STIFF_STEPS; counted since the solution last needed a step */
} adaptive_stepper;

static pt_outcome begin(pt_stepper *base, double t, const double **slope)
{
    adaptive_stepper *self = (adaptive_stepper *)base;
    pt_collocation_restart(&self->step);
    self->accepted = false;
    self->stiff_steps = 0;
    *slope = self->start_slope;
    return pt_system_finite_rhs(&self->step.rhs.system, t, self->control.u, self->start_slope);
}

/* ---- The stages. ---- */

static void set_times(pt_collocation_stepper *step, const pt_trial_step *trial)
{
    double *times = step->rhs.times;
    const bool autonomous = step->rhs.system.equations.autonomous;
    for (size_t j = 0; j < NODES; j++) {
        times[j] =
            j > 0 && autonomous ? times[0] : pt_trial_stage_time(trial, step->propagator->nodes[j]);
    }
}

/* Where the controller interpolates f in time, the nodes go through it one by one. */
static pt_outcome evaluate(adaptive_stepper *self, const pt_trial_step *trial)
{
    pt_collocation_stepper *step = &self->step;
    if (!self->control.interpolates) {
        return pt_node_rhs_evaluate(&step->rhs, step->stages, step->slopes);
    }
    pt_outcome outcome = PT_SUCCESS;
    for (size_t j = 0; j < NODES && pt_succeeded(outcome); j++) {
        pt_copy_strided(step->dim, &step->stages[j], NODES, step->rhs.states, 1);
        outcome = pt_step_control_rhs(&self->control, trial, step->propagator->nodes[j],
                                      step->rhs.states, step->rhs.slopes);
        pt_copy_strided(step->dim, step->rhs.slopes, 1, &step->slopes[j], NODES);
    }
    return outcome;
}

/* Sets the weights for a step to the state whose values lie `stride` apart. */
static void weigh(adaptive_stepper *self, const double *end, size_t stride)
{
    for (size_t i = 0; i < self->step.dim; i++) {
        self->step.weights[i] = 1 / pt_step_control_tolerance(&self->control, i, end[i * stride]);
    }
}

/* Changes are compared two rounds apart, since in an oscillator they pass back and forth between
 * components. If they do not fall, a component may have left 0, and its weight be far too large. */
static pt_outcome iterate(adaptive_stepper *self, const pt_trial_step *trial, size_t first_check)
{
    pt_collocation_stepper *step = &self->step;
    const double enough = ITERATION_TOLERANCE * ITERATION_TOLERANCE * (double)(NODES * step->dim);
    double last = INFINITY, before_last = INFINITY;
    bool stalled = false;
    for (step->rounds = 1;; step->rounds++) {
        const pt_outcome outcome = evaluate(self, trial);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        pt_collocation_update(step, self->control.u);
        if (step->rounds < first_check) {
            continue;
        }
        if (stalled) {
            weigh(self, &step->stages[NODES - 1], NODES);
        }
        const double change = pt_collocation_change(step, step->weights);
        if (change <= enough) {
            return PT_SUCCESS;
        }
        if (isnan(change) || step->rounds == MAX_ITERATIONS ||
            (change >= before_last && step->rounds > SETTLING_ITERATIONS)) {
            return pt_collocation_failure(step, change);
        }
        stalled |= change >= before_last;
        before_last = last;
        last = change;
    }
}

/* ---- The error and the next step. ---- */

/* How far f at the ends of the step lies from the polynomial through the slopes of component i.
 * The mean of the two is about the coefficient of P_8 in f, and half their difference that of P_9.
 */
static inline void find_defects(const adaptive_stepper *self, size_t i, double *at_start,
                                double *at_end)
{
    const double *c = &self->step.series[i * NODES];
    const double even = (c[0] + c[2]) + (c[4] + c[6]);
    const double odd = (c[1] + c[3]) + (c[5] + c[7]);
    *at_start = self->start_slope[i] - (even - odd);
    *at_end = self->end_slope[i] - (even + odd);
}

/* The error of the step is about h times the coefficient of P_16 in f. That is estimated from those
 * of degrees 8 and 9, and the rate at which the series has decayed to them from degrees 2 and 3. A
 * jump in f, even outside the nodes, shows as defects with no decay. Also sets the weights. */
static double estimate_error(adaptive_stepper *self)
{
    const pt_collocation_stepper *step = &self->step;
    double high = 0, low = 0;
    for (size_t i = 0; i < step->dim; i++) {
        step->weights[i] = 1 / pt_step_control_tolerance(&self->control, i, self->control.next[i]);
        const double weight = self->h * step->weights[i];
        const double second = weight * step->series[i * NODES + 2];
        const double third = weight * step->series[i * NODES + 3];
        double at_start = 0, at_end = 0;
        find_defects(self, i, &at_start, &at_end);
        high += (weight * at_start) * (weight * at_start) + (weight * at_end) * (weight * at_end);
        low += second * second + third * third;
    }
    const double dim = (double)step->dim;
    const double all = high + 2 * (low + NOISE * NOISE * dim);
    if (!isfinite(all)) {
        return INFINITY;
    }
    /* These are logarithms of squares. The decay over six degrees is extended to eight. */
    const pt_rough_log size = pt_rough_log_of(high) - pt_rough_log_of(dim);
    const pt_rough_log decay = pt_rough_log_of(high) - pt_rough_log_of(all);
    return pt_rough_exp(size / 2 + decay / 3 * 2);
}

/* Whether a polynomial of low degree would have met the tolerance over the finished step. */
static bool solution_is_slow(const adaptive_stepper *self)
{
    const pt_collocation_stepper *step = &self->step;
    double sum = 0;
    for (size_t i = 0; i < step->dim && sum <= NOISE * (double)step->dim; i++) {
        const double *c = &step->series[i * NODES];
        const double size = self->h * step->weights[i] * (fabs(c[4]) + fabs(c[5]));
        sum += size * size;
    }
    return sum <= NOISE * (double)step->dim;
}

/* The iteration converges only if h times the Jacobian is of modest size, however slowly the
 * solution moves. */
static bool is_stiff(adaptive_stepper *self, const pt_trial_step *trial)
{
    const double length = fabs(self->h);
    if (!solution_is_slow(self) || 2 * length > self->control.settings.longest_step) {
        self->stiff_steps = 0;
    } else if (self->step.rounds >= STIFF_ITERATIONS) {
        self->stiff_steps++;
    }
    return self->stiff_steps > STIFF_STEPS &&
           trial->length - trial->to > STIFF_STEPS_AHEAD * length;
}

static pt_outcome try_step(pt_stepper *base, const pt_trial_step *trial, double *error)
{
    adaptive_stepper *self = (adaptive_stepper *)base;
    pt_collocation_stepper *step = &self->step;
    const double *u = self->control.u;
    double *next = self->control.next;
    self->h = trial->h;
    const bool extrapolate =
        fabs(self->h) <= MAX_EXTRAPOLATION * fabs(step->last_h) && !self->diverged;
    if (extrapolate) {
        pt_collocation_extrapolate(step, u, self->h);
    } else {
        pt_collocation_guess_line(step, u, self->h, self->start_slope);
    }
    if (!self->accepted) {
        weigh(self, u, 1);
    }
    self->accepted = false;
    step->kernel->scale(self->h, &step->propagator->integration, &step->integration);
    set_times(step, trial);
    pt_outcome outcome = iterate(self, trial, extrapolate ? pt_collocation_first_check(step) : 1);
    self->diverged = !pt_succeeded(outcome);
    if (self->diverged) {
        return outcome;
    }
    pt_collocation_finish(step, u, self->h, next);
    const pt_trial_step following = pt_trial_following(trial);
    outcome = pt_step_control_rhs(&self->control, &following, 0, next, self->end_slope);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    *error = estimate_error(self);
    return *error <= 1 && is_stiff(self, trial) ? pt_fault_at(PT_FAULT_STIFF, step->rhs.times[0])
                                                : PT_SUCCESS;
}

/* The steps are so long that the solution's pace changes much from one to the next. So if the limit
 * that the error sets has been shrinking, it is expected to go on. */
static double step_factor(pt_stepper *base, double error)
{
    adaptive_stepper *self = (adaptive_stepper *)base;
    if (isinf(error)) {
        return self->step.accepted > 0 ? 0.5 : 0.25;
    }
    pt_rough_log growth = -pt_rough_log_of(error) / ERROR_ORDER;
    if (error <= 1) {
        const pt_rough_log limit = pt_rough_log_of(fabs(self->h)) + growth;
        if (self->step.accepted > 0) {
            growth += pt_rough_clamp(limit - self->last_limit, PT_LOG_OF_TWO_TO(-1), 0) / 2;
        }
        self->last_limit = limit;
    }
    growth += PT_LOG_OF_TWO_TO(SAFETY);
    const pt_rough_log most =
        2 * (pt_rough_log_of(DESIRED_ITERATIONS) - pt_rough_log_of((double)self->step.rounds));
    return pt_rough_exp(growth < most ? growth : most);
}

/* The collocation polynomial, with two more degrees that remove its defects: P_8 times a line. */
static void interpolate(const pt_stepper *base, double fraction, double *out)
{
    const adaptive_stepper *self = (const adaptive_stepper *)base;
    const double x = 2 * fraction - 1;
    /* Of P_k from the start of the step, by the recurrence in kernel.c. */
    double integrals[NODES + 2] = {fraction, fraction * (fraction - 1)};
    for (size_t k = 2; k < NODES + 2; k++) {
        const double n = (double)k;
        integrals[k] = ((2 * n - 1) * x * integrals[k - 1] - (n - 2) * integrals[k - 2]) / (n + 1);
    }
    const double of_x_p8 = (9 * integrals[9] + 8 * integrals[7]) / 17;
    for (size_t i = 0; i < self->step.dim; i++) {
        double at_start = 0, at_end = 0;
        find_defects(self, i, &at_start, &at_end);
        double sum = ((at_end + at_start) * integrals[8] + (at_end - at_start) * of_x_p8) / 2;
        for (size_t k = NODES; k-- > 0;) {
            sum += self->step.series[i * NODES + k] * integrals[k];
        }
        out[i] = self->control.u[i] + self->h * sum;
    }
}

static void accept(pt_stepper *base)
{
    adaptive_stepper *self = (adaptive_stepper *)base;
    double *spare = self->start_slope;
    self->start_slope = self->end_slope;
    self->end_slope = spare;
    self->accepted = true;
    pt_collocation_accept(&self->step, self->h);
}

/* ---- The propagator. ---- */

static void advance(pt_stepper *base, pt_job *job)
{
    adaptive_stepper *self = (adaptive_stepper *)base;
    self->step.work = 0;
    pt_step_control_advance(&self->control, base, job);
    job->work = self->step.work;
}

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    pt_adaptive_describe(propagator, pt_collocation_step_work(propagator), traits);
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    static const pt_adaptive_method collocation = {begin, try_step, accept, step_factor,
                                                   interpolate};
    adaptive_stepper *self = (adaptive_stepper *)base;
    PT_TRY(pt_collocation_open(&self->step, propagator, 2));
    self->start_slope = self->step.extra;
    self->end_slope = self->step.extra + propagator->dim;
    pt_step_settings settings = self->step.propagator->adaptive.settings;
    if (settings.rtol > MAX_RTOL) {
        settings.atol *= MAX_RTOL / settings.rtol;
        settings.rtol = MAX_RTOL;
    }
    self->control = (pt_step_control){
        .method = &collocation,
        .system = &self->step.rhs.system,
        .settings = settings,
        .step_work = pt_collocation_step_work(propagator),
        .first_change = FIRST_CHANGE,
    };
    return pt_step_control_open(&self->control);
}

static void close_stepper(pt_stepper *base)
{
    adaptive_stepper *self = (adaptive_stepper *)base;
    pt_step_control_close(&self->control);
    pt_collocation_close(&self->step);
}

static paratime_status with_scaled_steps(const paratime_propagator *propagator, double factor,
                                         paratime_propagator **out)
{
    PT_TRY(pt_propagator_copy_rk(propagator, out));
    pt_step_settings_scale(pt_adaptive_settings(*out), factor, ERROR_ORDER);
    return PARATIME_OK;
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .with_scaled_steps = with_scaled_steps,
    .step_settings = pt_adaptive_settings,
    .uses_threads = true,
    .stepper_size = sizeof(adaptive_stepper),
    .stepper = {.advance = advance, .close = close_stepper},
};

paratime_status paratime_propagator_create_collocation(paratime_propagator **out,
                                                       paratime_problem *problem, double atol,
                                                       double rtol)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(problem);
    pt_step_settings settings;
    PT_TRY(pt_step_settings_init(__func__, atol, rtol, &settings));
    PT_TRY(pt_collocation_new(out, &methods, problem));
    *pt_adaptive_settings(*out) = settings;
    return PARATIME_OK;
}
