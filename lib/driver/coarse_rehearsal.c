#include "driver/coarse_rehearsal.h"

#include <stdio.h>

#include "base/tails.h"
#include "driver/spectral_radius.h"

enum {
    /* The fine end, a coarse end, the components' sizes, and the scratch of the power method. */
    STATES = 7,
    /* Steps that are tried for each method, each half the last. */
    MAX_TRIES = 4,
};

/* Above this relative error a method is not yet converging at its order. */
static const double asymptotic_error = 1e-3;

/* A jump of this many tolerances passes even if the model is off by a factor of two, and the chunk
 * is five times as long. No shorter step is tried. */
static const double ample_excess = 0.1;

/* Below this relative error, rounding hides its error. */
static const double rounding_error = 1e-13;

/* Where the fine propagator's error hides a method's, that is still taken to be this part of the
 * jump: as much as a difference of two such jumps can miss. */
static const double least_own_share = 0.125;

/* Implicit methods are tried where an explicit step could not be this many times the rehearsal's
 * length. The planner lengthens the step by at most as much at once. */
static const double stiff_below = 16;

typedef struct rehearsal {
    const pt_planner *planner;
    pt_coarse *coarse;
    pt_convergence_check *check;
    const pt_method_env *env;
    pt_rehearsal_task task;
    double t0, t1;
    pt_system system;
    double *states;
    pt_chunk_view view; /* as if the coarse end were the next chunk's start */
    pt_rehearsal_result result;
    double fine_error; /* over the stretch, if the criterion needs it */
    double fine_calls; /* of f, over the stretch */
    double coarse_time;
    bool tried_implicit;
    double least_error; /* for each cell, of any try */
} rehearsal;

static paratime_status status_of(const rehearsal *self, pt_outcome outcome)
{
    char where[PT_MESSAGE_SIZE / 2];
    snprintf(where, sizeof where, "choosing the coarse propagator (t = %.15g to %.15g)", self->t0,
             self->t1);
    return pt_is_fatal(outcome) ? pt_outcome_status(outcome, where) : PARATIME_OK;
}

/* In units of 1 / cells. A field's components share one size, or its tails would distort the power
 * method. */
static pt_outcome find_spectral_radius(rehearsal *self, double *radius)
{
    const size_t dim = self->env->dim;
    double *sizes = self->states + 2 * dim;
    double largest = 0;
    for (size_t i = 0; i < dim; i++) {
        sizes[i] = fmax(fabs(self->view.start[i]), fabs(self->view.end[i]));
        largest = fmax(largest, sizes[i]);
    }
    pt_comm_maximum(self->env->processes->space, &largest, 1);
    for (size_t i = 0; (self->planner->space.input.dim >= PT_MIN_FIELD || largest == 0) && i < dim;
         i++) {
        sizes[i] = largest > 0 ? largest : 1;
    }
    pt_spectrum spectrum;
    const pt_outcome outcome =
        pt_spectral_radius(&self->system, self->env->processes, self->t1, self->view.end, sizes,
                           PT_SPECTRAL_RADIUS_CALLS, sizes + dim, &spectrum);
    *radius = spectrum.radius * fabs(self->planner->space.grid.width);
    self->result.diffusive = spectrum.real_sign * self->planner->space.grid.width < 0;
    self->coarse_time += PT_SPECTRAL_RADIUS_CALLS * (double)self->planner->space.input.dim;
    return outcome;
}

/* The jump that `steps` of the method leave; infinite if they fail. */
static paratime_status try_steps(rehearsal *self, size_t method, double steps, pt_jump_size *jump)
{
    pt_stepper *stepper = NULL;
    PT_TRY(pt_coarse_stepper(self->coarse, method, fabs(self->t1 - self->t0) / steps, &stepper));
    pt_job job = {
        .t0 = self->t0, .t1 = self->t1, .start = self->view.start, .end = self->view.next_start};
    pt_stepper_advance(stepper, &job);
    *jump = (pt_jump_size){INFINITY, INFINITY};
    return pt_succeeded(job.outcome)
               ? pt_size_of_jump(self->check, &self->view, self->fine_error, jump)
               : status_of(self, job.outcome);
}

static bool has_usable_method(const rehearsal *self)
{
    bool any = false;
    for (size_t method = 0; method < PT_MAX_COARSE_METHODS; method++) {
        any |= self->result.methods[method].usable;
    }
    return any;
}

/* Without a budget the solve must iterate, so it needs some method. An explicit one may still not
 * take much longer than the fine solve did, since a stiff problem would give it millions of steps.
 */
static bool can_afford(const rehearsal *self, const pt_coarse_model *model, double time)
{
    if (isfinite(self->task.max_time)) {
        /* On a stiff problem all the gain may hang on that first try. */
        return self->coarse_time + time <= self->task.max_time ||
               (model->implicit && !self->tried_implicit && time <= self->task.implicit_time);
    }
    return time <= self->result.time ||
           (!has_usable_method(self) &&
            (model->implicit || time <= stiff_below * self->result.time));
}

/* Halves the step until the error is small and falls at the method's order, or stops falling. */
static paratime_status try_method(rehearsal *self, size_t method, double radius)
{
    const pt_plan_input *input = &self->planner->space.input;
    pt_coarse_model *model = &self->result.methods[method];
    const double cells = self->task.cells;
    double steps = fmax(1, ceil(cells / model->longest_step));
    pt_jump_size last = {INFINITY, INFINITY};
    for (size_t tries = 0; tries < MAX_TRIES; tries++) {
        const double time = pt_work_weight(input, model->implicit) *
                            (model->kept_work + model->start_work + steps * model->step_work);
        /* Factorisations are made only to get a first error, so that every method gets its turn. */
        const bool enough = model->usable && model->implicit;
        if (!can_afford(self, model, time) || enough || steps > PARATIME_MAX_STEPS) {
            break;
        }
        self->coarse_time += time;
        self->tried_implicit |= model->implicit;
        pt_jump_size jump;
        PT_TRY(try_steps(self, method, steps, &jump));
        self->least_error = fmin(self->least_error, jump.excess / cells);
        if (last.relative < asymptotic_error &&
            jump.excess > last.excess / pow(2, model->order / 2)) {
            /* What is left is the fine propagator's own error. A stiff problem lowers the order
             * instead. */
            if (radius * cells / steps < 1) {
                self->result.error_floor = jump.excess / cells;
                model->error =
                    fmax(last.excess - jump.excess, least_own_share * last.excess) / cells;
            }
            break;
        }
        if (jump.relative < 1) {
            model->usable = true;
            model->error = fmin(fmax(jump.excess, DBL_EPSILON), 1 / DBL_EPSILON) / cells;
            model->error_step = cells / steps;
            self->result.mismatch =
                fmax(self->result.mismatch, pt_guess_mismatch(jump.excess, jump.relative));
        }
        if (jump.excess < ample_excess || jump.relative < rounding_error ||
            last.relative < asymptotic_error) {
            break;
        }
        last = jump;
        steps *= 2;
    }
    return PARATIME_OK;
}

static paratime_status describe_method(rehearsal *self, size_t method, double radius)
{
    pt_traits traits;
    PT_TRY(pt_coarse_traits(self->coarse, method, &traits));
    /* The plan is for the largest part of a state. */
    const double parts = (double)self->planner->space.input.dim / (double)self->env->dim;
    const double longest_step = traits.implicit ? INFINITY
                                                : fmin(pt_coarse_methods[method].stability / radius,
                                                       self->task.longest_explicit_step);
    /* Beside an implicit fine propagator, counted work takes f to be cheap. In case it is not, an
     * explicit method may call it at most half as often. */
    const double calls = traits.step_work / (double)self->env->dim;
    const bool limited =
        self->planner->space.input.fine.implicit && !traits.implicit && self->fine_calls > 0;
    self->result.methods[method] = (pt_coarse_model){
        .implicit = traits.implicit,
        .step_work = round(parts * traits.step_work),
        .start_work = traits.start_work,
        .kept_work = traits.kept_work,
        .shortest_step = limited ? 2 * calls * self->task.cells / self->fine_calls : 0,
        .longest_step = longest_step,
        .error = 1,
        .error_step = self->task.cells,
        .order = (double)paratime_tableau_order(self->coarse->built[method]->tableau)};
    return PARATIME_OK;
}

/* Whether stability limits the first explicit method's step, rather than accuracy. */
static bool is_stiff(const rehearsal *self)
{
    const pt_coarse_model *model = &self->result.methods[0];
    const double step = model->longest_step;
    const double mismatch =
        self->result.mismatch * model->error * step * pow(step / model->error_step, model->order);
    const bool limited = step < stiff_below * self->task.cells &&
                         (!model->usable || step < self->task.cells / (1 << (MAX_TRIES - 1)) ||
                          mismatch < asymptotic_error);
    return (limited || isfinite(self->task.longest_explicit_step)) &&
           !pt_process_grid_splits_states(self->env->processes);
}

/* Whether the method's longest stable step costs less than the fine steps that it spans. */
static bool could_pay(const rehearsal *self, size_t method)
{
    const pt_coarse_model *model = &self->result.methods[method];
    const pt_plan_input *input = &self->planner->space.input;
    const double fine_time = pt_work_weight(input, input->fine.implicit) * self->result.fine_work;
    return model->step_work * self->task.cells < model->longest_step * fine_time &&
           model->shortest_step < model->longest_step;
}

/* Whether an implicit method crosses a chunk for less than the first explicit one does in stable
 * steps. With a large dense matrix it does not. A budget rules such a method out by itself. */
static bool beats_explicit(const rehearsal *self, size_t method)
{
    const pt_plan_space *space = &self->planner->space;
    const pt_coarse_model *model = &self->result.methods[method];
    const pt_coarse_model *rival = &self->result.methods[0];
    const double left = (double)self->planner->cells_left;
    const double cells = (double)pt_whole_cells(space, left / (double)space->capacity);
    const double work = model->kept_work * cells / left + model->start_work + model->step_work;
    return isfinite(self->task.max_time) || work <= rival->step_work * cells / rival->longest_step;
}

static paratime_status try_methods(rehearsal *self)
{
    pt_job fine = {
        .t0 = self->t0, .t1 = self->t1, .start = self->view.start, .end = self->view.end};
    fine.outcome = pt_fault_at(PT_FAULT_STEP_UNDERFLOW, self->t0);
    if (self->t0 != self->t1) {
        pt_stepper *stepper = self->env->fine->of_worker[0];
        const size_t before = stepper->counts.of[PARATIME_COUNT_RHS];
        pt_stepper_advance(stepper, &fine);
        self->fine_calls = (double)(stepper->counts.of[PARATIME_COUNT_RHS] - before);
    }
    if (!pt_succeeded(fine.outcome)) {
        /* If the solution itself fails here, the iteration will say so. */
        PT_TRY(status_of(self, fine.outcome));
        return describe_method(self, 0, 0);
    }
    double work[] = {fine.work, fine.work}; /* without and with the criterion's */
    PT_TRY(pt_fine_error_of(&self->check->fine_error, self->t0, self->t1, &self->view,
                            &self->fine_error, &work[1]));
    pt_comm_maximum(self->env->processes->space, work, 2);
    self->result.fine_work = work[0];
    self->result.time =
        pt_work_weight(&self->planner->space.input, self->planner->space.input.fine.implicit) *
        work[1];

    double radius = 0;
    PT_TRY(status_of(self, find_spectral_radius(self, &radius)));
    for (size_t method = 0; method < PT_MAX_COARSE_METHODS; method++) {
        const bool implicit = isinf(pt_coarse_methods[method].stability);
        if (implicit && !is_stiff(self)) {
            continue;
        }
        PT_TRY(describe_method(self, method, radius));
        if (implicit && !(pt_coarse_fits(self->coarse, method) && beats_explicit(self, method))) {
            self->result.methods[method] = (pt_coarse_model){0};
        } else if (could_pay(self, method)) {
            PT_TRY(try_method(self, method, radius));
        }
    }
    self->result.error_floor = fmin(self->result.error_floor, self->least_error);
    self->result.time += self->coarse_time;
    return PARATIME_OK;
}

static paratime_status prepare(rehearsal *self, const pt_method *method)
{
    const size_t dim = self->env->dim;
    const pt_grid *grid = &self->planner->space.grid;
    self->t0 = self->env->window->head_time;
    self->t1 = pt_clamp_time(self->t0 + self->task.cells * grid->width, grid->t0, grid->t1);
    PT_NEW(self->states, pt_size_product(STATES, dim), "a rehearsal");
    self->view = (pt_chunk_view){
        .start = method->head, .end = self->states, .next_start = self->states + dim};
    return pt_system_open(&self->system, self->env->settings->fine->problem,
                          &self->coarse->other_counts);
}

paratime_status pt_rehearse_coarse(pt_planner *planner, pt_coarse *coarse,
                                   pt_convergence_check *check)
{
    const pt_method *method = check->measurer.method;
    const pt_method_env *env = &method->env;
    rehearsal self = {.planner = planner,
                      .coarse = coarse,
                      .check = check,
                      .env = env,
                      .task = pt_planner_rehearsal(planner),
                      .least_error = INFINITY};
    const bool has_head = env->window->rank == env->window->head_owner;
    paratime_status status =
        pt_process_grid_agree(env->processes, has_head ? prepare(&self, method) : PARATIME_OK);
    if (status == PARATIME_OK) {
        status = self.states != NULL ? try_methods(&self) : PARATIME_OK;
        pt_comm_broadcast(env->processes->time, env->window->head_owner, &self.result,
                          sizeof self.result);
        status = pt_process_grid_agree(env->processes, status);
    }
    pt_system_close(&self.system);
    free(self.states);
    if (status == PARATIME_OK) {
        pt_planner_rehearsed(planner, &self.result);
    }
    return status;
}
