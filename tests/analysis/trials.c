#include "analysis/trials.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

enum {
    FINE_ERROR_RULE = 6 /* the last */
};

/* Large problems get fewer steps, to save time. */
static bool is_large(const suite_problem *problem)
{
    return problem->dim >= 8;
}

static double shortened_span(const suite_problem *problem)
{
    const double most_steps = is_large(problem) ? 48 : 400;
    return problem->span *
           (problem->given.steps > 0 ? fmin(1, most_steps / problem->given.steps) : 0.5);
}

static int counted_rhs(double t, const double *u, double *dudt, void *user)
{
    call_counter *counter = user;
    counter->calls++;
    return counter->problem->rhs(t, u, dudt, NULL);
}

static int counted_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    call_counter *counter = user;
    counter->calls += lanes;
    return counter->problem->batch_rhs(lanes, t, u, dudt, NULL);
}

static int counted_jacobian(double t, const double *u, double *matrix, void *user)
{
    call_counter *counter = user;
    counter->calls++;
    return counter->problem->jacobian(t, u, matrix, NULL);
}

/* A `step` of 0 makes it adaptive. */
static paratime_status create_counted(paratime_propagator **out, call_counter *counter,
                                      const char *name, double step, double tolerance)
{
    const suite_problem *given = counter->problem;
    const paratime_jacobian_fn jacobian = given->jacobian != NULL ? counted_jacobian : NULL;
    const paratime_tableau *tableau = paratime_tableau_find(name);
    paratime_problem *problem = NULL;
    PT_TRY(paratime_problem_create(&problem, given->dim, counted_rhs, counter));
    paratime_problem_set_batch_rhs(problem, given->batch_rhs != NULL ? counted_batch : NULL);
    paratime_problem_set_jacobian(problem, jacobian);
    if (given->band > 0) {
        paratime_problem_set_banded_jacobian(problem, given->band, given->band, jacobian);
    }
    const paratime_status status =
        step > 0 ? paratime_propagator_create_rk(out, problem, tableau, step)
                 : paratime_propagator_create_adaptive(out, problem, tableau, tolerance, tolerance);
    paratime_problem_destroy(problem);
    return status;
}

static int advance_inner(double t0, double t1, double *u, void *user)
{
    return paratime_propagate(user, t0, t1, u) != PARATIME_OK;
}

/* Moves a fixed-step propagator to `*inner`, and puts a custom one that calls it in its place. */
static paratime_status hide(paratime_propagator **propagator, paratime_propagator **inner,
                            const char *name, double step)
{
    *inner = *propagator;
    PT_TRY(paratime_propagator_create_custom(propagator, paratime_propagator_dim(*inner),
                                             advance_inner, *inner));
    return paratime_propagator_set_cost(
        *propagator, step, (double)paratime_tableau_stages(paratime_tableau_find(name)));
}

static size_t draw(unsigned short *seed, size_t choices)
{
    return (size_t)(erand48(seed) * (double)choices);
}

/* The coarse propagator is the given one or the fine method, with up to twice the steps. The fine
 * step is 32 to 128 times as short, and no longer than stability allows. */
static paratime_status draw_solver(trial *self, size_t chunks, unsigned short *seed,
                                   paratime_propagator **fine, paratime_propagator **coarse)
{
    const suite_problem *problem = self->fine.problem;
    const double refinement = (double)(1 << draw(seed, 3));
    const double ratio = (double)(32 << draw(seed, is_large(problem) ? 2 : 3));
    const char *fine_name = problem->fine.tableau;
    const bool limited =
        problem->stiff && paratime_tableau_is_explicit(paratime_tableau_find(fine_name));
    const char *coarse_name = draw(seed, 3) == 0 && !limited ? fine_name : problem->given.tableau;
    double step = 0;
    double fine_step = 0;
    if (problem->given.steps > 0) {
        const double length = self->span / (double)chunks;
        step = length / ceil(length / problem->span * problem->given.steps * sqrt(refinement));
        fine_step = fmin(step / ratio, limited ? problem->span / problem->fine.steps : INFINITY);
    }
    PT_TRY(create_counted(fine, &self->fine, fine_name, fine_step, problem->fine.tolerance));
    PT_TRY(create_counted(coarse, &self->coarse, coarse_name, step,
                          problem->given.tolerance * 100 / (refinement * refinement)));
    const size_t custom = step > 0 && !problem->stiff ? draw(seed, 8) : SIZE_MAX;
    if (custom <= 1) {
        PT_TRY(hide(fine, &self->inner[0], fine_name, fine_step));
    }
    if (custom == 0) {
        PT_TRY(hide(coarse, &self->inner[1], coarse_name, step));
    }
    snprintf(self->text, sizeof self->text, "%s, %s%s at %.3g, %s%s at %.3g", problem->name,
             custom <= 1 ? "custom " : "", fine_name, fine_step, custom == 0 ? "custom " : "",
             coarse_name, step);
    return paratime_solver_create(&self->solver, *fine, *coarse);
}

static paratime_status create_criterion(paratime_criterion **out, size_t rule, double eps)
{
    switch (rule) {
    case 0:
        return PARATIME_OK;
    case 1:
        return paratime_criterion_create_jump(out, eps, 0);
    case 2:
        return paratime_criterion_create_update(out, eps, eps);
    case 3:
        return paratime_criterion_create_proximity(out, eps, 1);
    case 4:
        return paratime_criterion_create_local_lyapunov(out, eps);
    case 5:
        return paratime_criterion_create_lipschitz(out, eps);
    default:
        /* Fractions from 0.01 to 1. */
        return paratime_criterion_create_fine_error(out, 100 * pow(eps, 0.4));
    }
}

static paratime_status draw_settings(trial *self, size_t chunks, unsigned short *seed)
{
    static const char *const rules[] = {"default",        "jump",      "update",    "proximity",
                                        "local lyapunov", "lipschitz", "fine error"};
    size_t rule = draw(seed, FINE_ERROR_RULE);
    const double eps = pow(10, -5 - 5 * erand48(seed));
    const size_t window = draw(seed, 4) == 0 ? chunks / 4 : chunks;
    /* Drawn last, so that the trials that tests name by number keep their other draws. */
    rule = draw(seed, FINE_ERROR_RULE + 1) == 0 ? FINE_ERROR_RULE : rule;
    const size_t used = strlen(self->text);
    snprintf(self->text + used, sizeof self->text - used, ", N = %zu, window %zu, %s %.1e", chunks,
             window, rules[rule], eps);
    PT_TRY(paratime_solver_set_chunks(self->solver, chunks));
    PT_TRY(paratime_solver_set_window(self->solver, window));
    paratime_criterion *criterion = NULL;
    PT_TRY(create_criterion(&criterion, rule, eps));
    const paratime_status status = paratime_solver_set_criterion(self->solver, criterion);
    paratime_criterion_destroy(criterion);
    return status;
}

paratime_status trial_open(trial *self, size_t problem, uint64_t number)
{
    const suite_problem *given = suite_problems[problem];
    /* The multiplication scatters neighbouring numbers. */
    const uint64_t bits = (number * SUITE_PROBLEMS + problem + 1) * 0x9e3779b97f4a7c15U;
    unsigned short seed[] = {(uint16_t)(bits >> 48), (uint16_t)(bits >> 32),
                             (uint16_t)(bits >> 16)};
    *self = (trial){.span = shortened_span(given), .fine = {given, 0}, .coarse = {given, 0}};
    suite_initial_state(given, self->u0);
    const size_t chunks = (size_t)16 << draw(seed, is_large(given) ? 2 : 3);
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    const paratime_status status = draw_solver(self, chunks, seed, &fine, &coarse);
    paratime_propagator_destroy(fine);
    paratime_propagator_destroy(coarse);
    return status == PARATIME_OK ? draw_settings(self, chunks, seed) : status;
}

void trial_close(trial *self)
{
    paratime_solver_destroy(self->solver);
    paratime_propagator_destroy(self->inner[0]);
    paratime_propagator_destroy(self->inner[1]);
}

double trial_take_calls(trial *self)
{
    const size_t calls = self->fine.calls + self->coarse.calls;
    self->fine.calls = self->coarse.calls = 0;
    return (double)calls;
}

paratime_status trial_run(trial *self, trial_outcome *outcome)
{
    PT_TRY(paratime_predict_iterations(self->solver, 0, self->span, self->u0, &outcome->predicted));
    const double calls = trial_take_calls(self);
    paratime_result *result = NULL;
    const paratime_status status = paratime_solve(self->solver, 0, self->span, self->u0, &result);
    outcome->observed = paratime_result_iterations(result);
    outcome->xi = (double)self->fine.calls / (double)self->coarse.calls;
    outcome->cost = calls / trial_take_calls(self);
    paratime_result_destroy(result);
    return status;
}
