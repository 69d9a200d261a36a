/* Diagonally implicit embedded pairs. Stage s solves y = known + h a_ss f(y), where `known` is the
 * state plus the terms of the earlier stages. For an additive pair f is the stiff part, and `known`
 * includes the terms of the other. */
#include "propagator/rk/dirk_pair.h"

#include "base/vector.h"
#include "propagator/rk/combine.h"
#include "propagator/rk/nonstiff.h"
#include "propagator/rk/stiff_stepper.h"
#include "propagator/tableau.h"

enum {
    VECTORS = 4 /* the arrays of dirk_stepper that hold one state */
};

typedef struct dirk_stepper {
    pt_stiff_stepper stiff;
    const paratime_tableau *tableau; /* borrowed from the propagator */
    bool stiffly_accurate;           /* whether the last stage is implicit, and its row of a is b */
    double *error_weights;           /* b - b_embedded */
    double *residual, *correction;   /* the two sides of Newton's system */
    double *start_slope;             /* at the state; from the last stage if that is the result */
    double *slopes;                  /* at each stage */

    /* For an additive pair. If the first stage is the state, its slope is kept between tries. */
    pt_nonstiff nonstiff;
    double *nonstiff_error_weights; /* b - b_embedded of the explicit half */
    double *next_nonstiff;          /* that part at the step's result */
} dirk_stepper;

static bool is_additive(const dirk_stepper *stepper)
{
    return stepper->nonstiff.tableau != NULL;
}

static double diagonal(const paratime_tableau *tableau, size_t stage)
{
    return tableau->a[stage * tableau->stages + stage];
}

/* The state plus h times the first `count` slopes with these weights; without the state if `u` is
 * NULL. */
static void sum_stages(const dirk_stepper *stepper, const double *u, double h, size_t count,
                       const double *weights, double *sum)
{
    pt_combine(stepper->stiff.system.equations.dim, u, h, count, weights, stepper->slopes, sum);
}

/* Guesses the stage's slope on the line through the two before it, or as the one before it if their
 * nodes are too close for that. */
static void predict(dirk_stepper *stepper, size_t stage, double *slope)
{
    const size_t dim = stepper->stiff.system.equations.dim;
    const double *c = stepper->tableau->c;
    const double *last = stage > 0 ? slope - dim : stepper->start_slope;
    const double *before = stage > 1 ? last - dim : last;
    const double ahead = stage > 1 ? c[stage] - c[stage - 1] : 0;
    const double apart = stage > 1 ? c[stage - 1] - c[stage - 2] : 0;
    const double weight = fabs(ahead) < 2 * fabs(apart) ? ahead / apart : 0;
    for (size_t i = 0; i < dim; i++) {
        slope[i] = last[i] + weight * (last[i] - before[i]);
    }
}

/* One Newton iteration on the stage's value, which is `control.next`, and on its slope. That comes
 * from the equation, since f at the value would multiply the error left by the stiffness. */
static pt_outcome iterate(dirk_stepper *stepper, const pt_trial_step *step, size_t stage,
                          double *slope)
{
    pt_step_control *control = &stepper->stiff.control;
    const size_t dim = control->system->equations.dim;
    const double gamma = step->h * diagonal(stepper->tableau, stage);
    double *residual = stepper->residual;
    pt_outcome outcome =
        pt_positivity_rhs(&stepper->stiff.positivity, stepper->stiff.newton.system, step,
                          stepper->tableau->c[stage], control->next, residual);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < dim; i++) {
        residual[i] = gamma * (residual[i] - slope[i]);
    }
    outcome = pt_simplified_solve(&stepper->stiff.newton, residual, stepper->correction);
    for (size_t i = 0; i < dim; i++) {
        control->next[i] += stepper->correction[i];
        slope[i] += gamma != 0 ? stepper->correction[i] / gamma : 0;
    }
    return outcome;
}

static pt_outcome implicit_stage(dirk_stepper *stepper, const pt_trial_step *step, size_t stage,
                                 double *slope)
{
    pt_stiff_stepper *stiff = &stepper->stiff;
    const double gamma = step->h * diagonal(stepper->tableau, stage);
    predict(stepper, stage, slope);
    pt_add_multiple(stiff->system.equations.dim, gamma, slope, stiff->control.next);
    pt_outcome outcome = pt_simplified_begin_solve(&stiff->newton, gamma);
    pt_iteration_status status = PT_ITERATING;
    while (pt_succeeded(outcome) && status == PT_ITERATING) {
        outcome = iterate(stepper, step, stage, slope);
        if (pt_succeeded(outcome)) {
            status = pt_simplified_test(&stiff->newton,
                                        pt_step_control_norm(&stiff->control, stepper->correction));
        }
    }
    return status == PT_DIVERGED ? pt_stiff_newton_failed(stiff) : outcome;
}

/* Leaves the stage's value in `control.next`, and its slope in `slopes`. */
static pt_outcome take_stage(dirk_stepper *stepper, const pt_trial_step *step, size_t stage)
{
    pt_step_control *control = &stepper->stiff.control;
    const paratime_tableau *tableau = stepper->tableau;
    const size_t dim = control->system->equations.dim;
    double *slope = stepper->slopes + stage * dim;
    sum_stages(stepper, control->u, step->h, stage, &tableau->a[stage * tableau->stages],
               control->next);
    pt_nonstiff_add_to_stage(&stepper->nonstiff, step->h, stage, control->next);
    if (diagonal(tableau, stage) != 0) {
        return implicit_stage(stepper, step, stage, slope);
    }
    if (stage == 0) {
        pt_copy(dim, stepper->start_slope, slope);
        return PT_SUCCESS;
    }
    stepper->stiff.newton.work += (double)dim;
    return pt_positivity_rhs(&stepper->stiff.positivity, stepper->stiff.newton.system, step,
                             tableau->c[stage], control->next, slope);
}

/* A stiffly accurate method has less error in stiff components than its embedded one, by a factor
 * of the stiffness. Newton's matrix applies that factor to the estimate. */
static pt_outcome estimate_error(dirk_stepper *stepper, double h, double *error)
{
    double *estimate = stepper->residual;
    pt_outcome outcome = PT_SUCCESS;
    sum_stages(stepper, NULL, h, stepper->tableau->stages, stepper->error_weights, estimate);
    if (stepper->stiffly_accurate) {
        outcome = pt_simplified_solve(&stepper->stiff.newton, estimate, stepper->correction);
        estimate = stepper->correction;
    }
    *error = pt_step_control_norm(&stepper->stiff.control, estimate);
    return outcome;
}

/* The slope at the step's result, if that is a stage; else NULL. */
static const double *result_slope(const dirk_stepper *stepper)
{
    const size_t last = stepper->tableau->stages - 1;
    return stepper->stiffly_accurate && !is_additive(stepper)
               ? stepper->slopes + last * stepper->stiff.system.equations.dim
               : NULL;
}

/* ---- What an additive pair does differently. ---- */

static pt_outcome nonstiff_stage(dirk_stepper *stepper, const pt_trial_step *step, size_t stage)
{
    pt_step_control *control = &stepper->stiff.control;
    const pt_nonstiff *nonstiff = &stepper->nonstiff;
    const size_t dim = control->system->equations.dim;
    stepper->stiff.newton.work += (double)dim;
    return pt_positivity_rhs(&stepper->stiff.positivity, nonstiff->system, step,
                             nonstiff->tableau->c[stage], control->next,
                             nonstiff->slopes + stage * dim);
}

/* The check of pt_stiff_end_step, made at the last stage since that is not the result. */
static pt_outcome verify_last_stage(dirk_stepper *stepper, const pt_trial_step *step)
{
    pt_simplified *newton = &stepper->stiff.newton;
    const size_t dim = newton->system->equations.dim;
    const size_t last = stepper->tableau->stages - 1;
    if (diagonal(stepper->tableau, last) == 0 || newton->jacobian.is_kept) {
        return PT_SUCCESS;
    }
    const double t = pt_trial_stage_time(step, stepper->tableau->c[last]);
    const double *y = stepper->stiff.control.next;
    newton->work += (double)dim;
    const pt_outcome outcome = pt_system_finite_rhs(newton->system, t, y, stepper->residual);
    if (!pt_succeeded(outcome)) {
        /* The stage may have overshot zero, which says nothing about the step. */
        return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
    }
    return pt_simplified_verify(newton, t, y, stepper->residual, stepper->slopes + last * dim);
}

/* The explicit half adds to the last stage what no solve damps, so the estimate is not filtered. */
static pt_outcome end_additive_step(dirk_stepper *stepper, const pt_trial_step *step, double *error)
{
    pt_step_control *control = &stepper->stiff.control;
    const pt_nonstiff *nonstiff = &stepper->nonstiff;
    const size_t dim = control->system->equations.dim;
    const size_t stages = stepper->tableau->stages;
    pt_outcome outcome = verify_last_stage(stepper, step);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    if (!stepper->stiffly_accurate) {
        sum_stages(stepper, control->u, step->h, stages, stepper->tableau->b, control->next);
    }
    pt_nonstiff_add_to_result(nonstiff, step->h, stepper->stiffly_accurate, control->next);
    sum_stages(stepper, NULL, step->h, stages, stepper->error_weights, stepper->residual);
    pt_nonstiff_add(nonstiff, step->h, stages, stepper->nonstiff_error_weights, stepper->residual);
    *error = pt_step_control_norm(control, stepper->residual);
    outcome = pt_stiff_end_step(&stepper->stiff, step, error, NULL);
    if (!pt_succeeded(outcome) || *error > 1) {
        return outcome;
    }
    const pt_trial_step following = pt_trial_following(step);
    stepper->stiff.newton.work += (double)dim;
    return pt_step_control_part(control, nonstiff->system, &following, 0, control->next,
                                stepper->next_nonstiff);
}

/* Points `*slope` at the sum of the parts. */
static pt_outcome begin_additive(dirk_stepper *stepper, double t, const double **slope)
{
    const pt_nonstiff *nonstiff = &stepper->nonstiff;
    const size_t dim = nonstiff->system->equations.dim;
    const pt_outcome outcome =
        pt_system_finite_rhs(nonstiff->system, t, stepper->stiff.control.u, nonstiff->slopes);
    pt_copy(dim, *slope, stepper->residual);
    pt_add_multiple(dim, 1, nonstiff->slopes, stepper->residual);
    *slope = stepper->residual;
    return outcome;
}

/* ---- The steps. ---- */

static pt_outcome begin(pt_stepper *base, double t, const double **slope)
{
    dirk_stepper *stepper = (dirk_stepper *)base;
    const pt_outcome outcome = pt_stiff_begin(&stepper->stiff, t, slope);
    pt_copy(stepper->stiff.system.equations.dim, *slope, stepper->start_slope);
    return pt_succeeded(outcome) && is_additive(stepper) ? begin_additive(stepper, t, slope)
                                                         : outcome;
}

static pt_outcome try_step(pt_stepper *base, const pt_trial_step *step, double *error)
{
    dirk_stepper *stepper = (dirk_stepper *)base;
    const pt_step_control *control = &stepper->stiff.control;
    const paratime_tableau *tableau = stepper->tableau;
    pt_stiff_begin_step(&stepper->stiff, step);
    for (size_t stage = 0; stage < tableau->stages; stage++) {
        pt_outcome outcome = take_stage(stepper, step, stage);
        if (pt_succeeded(outcome) && is_additive(stepper) &&
            (stage > 0 || diagonal(tableau, 0) != 0)) {
            outcome = nonstiff_stage(stepper, step, stage);
        }
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    if (is_additive(stepper)) {
        return end_additive_step(stepper, step, error);
    }
    if (!stepper->stiffly_accurate) {
        sum_stages(stepper, control->u, step->h, tableau->stages, tableau->b, control->next);
    }
    const pt_outcome outcome = estimate_error(stepper, step->h, error);
    return pt_succeeded(outcome)
               ? pt_stiff_end_step(&stepper->stiff, step, error, result_slope(stepper))
               : outcome;
}

static void accept(pt_stepper *base)
{
    dirk_stepper *stepper = (dirk_stepper *)base;
    const size_t dim = stepper->stiff.system.equations.dim;
    const double *slope = result_slope(stepper);
    pt_stiff_accept(&stepper->stiff);
    pt_copy(dim, slope != NULL && !stepper->stiff.positivity.overshot ? slope : stepper->stiff.f,
            stepper->start_slope);
    if (is_additive(stepper)) {
        pt_copy(dim, stepper->next_nonstiff, stepper->nonstiff.slopes);
    }
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    static const pt_adaptive_method steps = {
        .begin = begin, .try_step = try_step, .accept = accept};
    dirk_stepper *stepper = (dirk_stepper *)base;
    const paratime_tableau *tableau = propagator->tableau;
    const size_t stages = tableau->stages;
    const size_t dim = propagator->dim;
    const pt_stiff_method method = {.steps = &steps, .arrays = VECTORS + stages};
    PT_TRY(pt_stiff_open(propagator, &stepper->stiff, &method));
    stepper->tableau = tableau;
    stepper->stiffly_accurate = diagonal(tableau, stages - 1) != 0 &&
                                pt_last_stage_is_result(stages, tableau->a, tableau->b);
    stepper->residual = stepper->stiff.arrays;
    stepper->correction = stepper->residual + dim;
    stepper->start_slope = stepper->correction + dim;
    stepper->next_nonstiff = stepper->start_slope + dim;
    stepper->slopes = stepper->next_nonstiff + dim;
    PT_TRY(pt_nonstiff_open(&stepper->nonstiff, propagator, &stepper->stiff.system));
    if (is_additive(stepper)) {
        PT_TRY(pt_tableau_error_weights(tableau->nonstiff, tableau->nonstiff->b_embedded,
                                        &stepper->nonstiff_error_weights));
    }
    return pt_tableau_error_weights(tableau, tableau->b_embedded, &stepper->error_weights);
}

static void close_stepper(pt_stepper *base)
{
    dirk_stepper *stepper = (dirk_stepper *)base;
    free(stepper->error_weights);
    free(stepper->nonstiff_error_weights);
    pt_nonstiff_close(&stepper->nonstiff);
    pt_stiff_close(base);
}

const pt_propagator_methods pt_dirk_pair_methods = {
    .describe = pt_stiff_describe,
    .open = open_stepper,
    .with_scaled_steps = pt_adaptive_with_scaled_steps,
    .step_settings = pt_adaptive_settings,
    .stepper_size = sizeof(dirk_stepper),
    .stepper = {.advance = pt_stiff_advance, .close = close_stepper},
};
