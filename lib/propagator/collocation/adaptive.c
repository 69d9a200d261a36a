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
/* A round gains about this factor. So from that far off, f at the new stages is good enough, and
 * the rest of the last round is saved. The slopes of positions would be a round behind. */
#define LAST_ROUND_GAIN 10.0
/* What the iteration leaves undone is noise in the series, of up to so many tolerances. */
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
    size_t next_check;  /* the first round of an extrapolated step whose change is measured */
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

/* The times are those of pt_trial_stage_time, which clamps each of them. */
static void set_times(pt_collocation_stepper *step, const pt_trial_step *trial)
{
    const double t0 = trial->t0, from = copysign(trial->from, trial->h), h = trial->h;
    const double *nodes = step->propagator->unit.nodes;
    pt_node_row times;
    for (size_t j = 0; j < NODES; j++) {
        times[j] = t0 + (from + nodes[j] * h);
    }
    memcpy(step->rhs.times, times, sizeof times);
    if (times[h > 0 ? 0 : NODES - 1] < trial->earliest ||
        times[h > 0 ? NODES - 1 : 0] > trial->latest) {
        for (size_t j = 0; j < NODES; j++) {
            step->rhs.times[j] = pt_trial_stage_time(trial, nodes[j]);
        }
    }
}

/* Where the controller interpolates f in time, the nodes go through it one by one. */
static pt_outcome interpolate_nodes(adaptive_stepper *self, const pt_trial_step *trial)
{
    pt_collocation_stepper *step = &self->step;
    const pt_node_iteration *iteration = &step->iteration;
    pt_outcome outcome = PT_SUCCESS;
    for (size_t j = 0; j < NODES && pt_succeeded(outcome); j++) {
        pt_copy_strided(iteration->dim, &iteration->stages[j], NODES, step->rhs.states, 1);
        outcome = pt_step_control_rhs(&self->control, trial, step->propagator->unit.nodes[j],
                                      step->rhs.states, step->rhs.slopes);
        pt_copy_strided(iteration->dim, step->rhs.slopes, 1, &iteration->slopes[j], NODES);
    }
    return outcome;
}

static inline pt_outcome evaluate(adaptive_stepper *self, const pt_trial_step *trial)
{
    pt_collocation_stepper *step = &self->step;
    step->rounds++;
    return self->control.interpolates
               ? interpolate_nodes(self, trial)
               : pt_node_rhs_evaluate(&step->rhs, step->iteration.stages, step->iteration.slopes);
}

/* Sets the weights for a step to the state whose values lie `stride` apart. */
static void weigh(adaptive_stepper *self, const double *end, size_t stride)
{
    for (size_t i = 0; i < self->step.iteration.dim; i++) {
        self->step.iteration.weights[i] =
            1 / pt_step_control_tolerance(&self->control, i, end[i * stride]);
    }
}

/* Starts the iteration, and stops once it has evaluated f for the round `first_check`. */
static pt_outcome iterate_unchecked(adaptive_stepper *self, const pt_trial_step *trial,
                                    size_t first_check)
{
    pt_collocation_stepper *step = &self->step;
    step->rounds = 0;
    pt_outcome outcome = evaluate(self, trial);
    if (pt_succeeded(outcome) && pt_collocation_search_is_due(step)) {
        pt_collocation_find_positions(step);
    }
    step->kernel->scale(&step->iteration, &step->propagator->unit, trial->h);
    while (pt_succeeded(outcome) && step->rounds < first_check) {
        step->kernel->update(&step->iteration);
        outcome = evaluate(self, trial);
    }
    return outcome;
}

/* Changes are compared two rounds apart, since in an oscillator they pass back and forth between
 * components. If they do not fall, a component may have left 0, and its weight be far too large. */
static pt_outcome iterate(adaptive_stepper *self, const pt_trial_step *trial, size_t first_check)
{
    pt_collocation_stepper *step = &self->step;
    pt_node_iteration *iteration = &step->iteration;
    const double enough =
        ITERATION_TOLERANCE * ITERATION_TOLERANCE * (double)(NODES * iteration->dim);
    double last = INFINITY, before_last = INFINITY;
    bool stalled = false;
    pt_outcome outcome = iterate_unchecked(self, trial, first_check);
    while (pt_succeeded(outcome)) {
        if (stalled) {
            weigh(self, &iteration->stages[NODES - 1], NODES);
        }
        const double change = step->kernel->measured_update(iteration);
        /* An extrapolated step takes about as many rounds as the last. */
        self->next_check = step->rounds > 1 ? step->rounds - 1 : 1;
        if (change <= enough) {
            return PT_SUCCESS;
        }
        if (isnan(change) || step->rounds == MAX_ITERATIONS ||
            (change >= before_last && step->rounds > SETTLING_ITERATIONS)) {
            return pt_collocation_failure(step, change);
        }
        outcome = evaluate(self, trial);
        if (iteration->order.positions == 0 &&
            change <= LAST_ROUND_GAIN * LAST_ROUND_GAIN * enough) {
            break;
        }
        stalled |= change >= before_last;
        before_last = last;
        last = change;
    }
    return outcome;
}

/* ---- The error and the next step. ---- */

/* Two coefficients of a series, the even one first. */
typedef double pair __attribute__((vector_size(2 * sizeof(double)), may_alias));

/* Adds the defects to the series: the two terms that make it meet f at both ends of the step. They
 * are about the coefficients of P_8 and P_9 in f.
 *
 * The error of the step is about h times the coefficient of P_16. That is estimated from the
 * defects, and the rate at which the series has decayed to them from degrees 2 and 3. A jump in f,
 * even outside the nodes, shows as defects with no decay. Also sets the weights. */
static double estimate_error(adaptive_stepper *self)
{
    const pt_collocation_stepper *step = &self->step;
    const pt_step_control control = self->control;
    const size_t count = step->iteration.dim;
    const double h = self->h, *start = self->start_slope, *end = self->end_slope;
    const pair *c = (const pair *)step->series.rows;
    pair *defects = (pair *)step->series.defects;
    double *weights = step->iteration.weights;
    pair highs = {0}, lows = {0};
    for (size_t i = 0; i < count; i++, c += NODES / 2) {
        const double weight = 1 / pt_step_control_tolerance(&control, i, control.next[i]);
        const pair defect =
            0.5 * end[i] + ((pair){0.5, -0.5} * start[i] - ((c[0] + c[1]) + (c[2] + c[3])));
        const pair high = (h * weight) * defect, low = (h * weight) * c[1];
        weights[i] = weight;
        defects[i] = defect;
        highs += high * high;
        lows += low * low;
    }
    const double high = 2 * (highs[0] + highs[1]), low = lows[0] + lows[1];
    const double dim = (double)step->iteration.dim;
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
    for (size_t i = 0; i < step->iteration.dim && sum <= NOISE * (double)step->iteration.dim; i++) {
        const double *c = &step->series.rows[i * NODES];
        const double size = self->h * step->iteration.weights[i] * (fabs(c[4]) + fabs(c[5]));
        sum += size * size;
    }
    return sum <= NOISE * (double)step->iteration.dim;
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

/* Computes the result, f there, and the error. A finite error shows that f was finite, which saves
 * the two passes of pt_step_control_rhs over the state. */
static pt_outcome finish(adaptive_stepper *self, const pt_trial_step *trial, double *error)
{
    pt_step_control *control = &self->control;
    const size_t dim = self->step.iteration.dim;
    const pt_trial_step following = pt_trial_following(trial);
    if (!pt_collocation_finish(&self->step, trial->h, control->next) || control->interpolates) {
        const pt_outcome outcome =
            pt_step_control_rhs(control, &following, 0, control->next, self->end_slope);
        *error = pt_succeeded(outcome) ? estimate_error(self) : INFINITY;
        return outcome;
    }
    const double t = pt_trial_stage_time(&following, 0);
    const int code = pt_system_rhs(control->system, t, control->next, self->end_slope);
    *error = code == 0 ? estimate_error(self) : INFINITY;
    return isfinite(*error) ? PT_SUCCESS
                            : pt_output_outcome(PT_CALLBACK_RHS, code, t, dim, control->next, dim,
                                                self->end_slope);
}

static pt_outcome try_step(pt_stepper *base, const pt_trial_step *trial, double *error)
{
    adaptive_stepper *self = (adaptive_stepper *)base;
    pt_collocation_stepper *step = &self->step;
    const double h = self->h = trial->h;
    const bool extrapolate = fabs(h) <= MAX_EXTRAPOLATION * fabs(step->last_h) && !self->diverged;
    if (extrapolate) {
        pt_collocation_extrapolate(step, h);
    } else {
        pt_collocation_guess_line(step, h, self->start_slope);
    }
    if (!self->accepted) {
        weigh(self, self->control.u, 1);
    }
    self->accepted = false;
    set_times(step, trial);
    pt_outcome outcome = iterate(self, trial, extrapolate ? self->next_check : 1);
    step->work += (double)step->rounds * step->iteration_work;
    self->diverged = !pt_succeeded(outcome);
    if (self->diverged) {
        /* A position may have ceased to be one. */
        step->next_search =
            step->iteration.order.positions > 0 ? step->accepted : step->next_search;
        return outcome;
    }
    outcome = finish(self, trial, error);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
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
    for (size_t i = 0; i < self->step.iteration.dim; i++) {
        const double *defects = &self->step.series.defects[2 * i];
        double sum = defects[0] * integrals[8] + defects[1] * of_x_p8;
        for (size_t k = NODES; k-- > 0;) {
            sum += self->step.series.rows[i * NODES + k] * integrals[k];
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
    PT_TRY(pt_step_control_open(&self->control));
    self->step.iteration.u = self->control.u;
    pt_copy(NODES, self->step.propagator->unit.nodes, self->step.iteration.node_factors);
    return PARATIME_OK;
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
