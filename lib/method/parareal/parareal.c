#include "method/parareal/parareal.h"

#include "base/clock.h"

/* A chunk of this rank, while the coarse pass is at it. */
typedef struct local_chunk {
    size_t position;
    const pt_chunk *times;
    pt_chunk_view *view;
    pt_chunk_status *status;
} local_chunk;

/* end = G(start). */
static inline pt_outcome solve_coarse(pt_parareal *self, const local_chunk *chunk,
                                      const double *start, double *end)
{
    pt_job job = {.t0 = chunk->times->t0, .t1 = chunk->times->t1, .start = start, .end = end};
    pt_stepper_advance(self->base.env.coarse, &job);
    if (pt_succeeded(job.outcome)) {
        chunk->status->coarse_work += job.work;
        self->coarse_work += job.work;
        self->coarse_length += fabs(job.t1 - job.t0);
    }
    return job.outcome;
}

static inline pt_outcome check_next_start(const pt_parareal *self, const local_chunk *chunk)
{
    const bool finite = pt_all_finite(self->base.env.dim, chunk->view->next_start);
    return pt_process_grid_worst(self->base.env.processes,
                                 finite ? PT_SUCCESS
                                        : pt_fault_at(PT_FAULT_NONFINITE, chunk->times->t1));
}

/* U_n = F(old start) + (G(start) - G(old start)), for a chunk that was solved last time. */
static pt_outcome correct(pt_parareal *self, const local_chunk *chunk, const double *start,
                          bool has_old_coarse_end)
{
    const pt_chunk_view *view = chunk->view;
    double *coarse_end = view->coarse_end;
    /* The last chunk of the window, or one whose end the user guessed, has not needed G so far. */
    pt_outcome outcome = has_old_coarse_end
                             ? PT_SUCCESS
                             : solve_coarse(self, chunk, view->previous_start, coarse_end);
    if (pt_succeeded(outcome)) {
        outcome = solve_coarse(self, chunk, start, view->next_start);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < self->base.env.dim; i++) {
        const double coarse = pt_load_alone(&view->next_start[i]);
        /* Difference first: once the start has settled it is exactly zero, and U is F to the bit.
         * It is subtracted, because adding a zero would turn -0 into +0. */
        view->next_start[i] = view->previous_end[i] - (coarse_end[i] - coarse);
        coarse_end[i] = coarse;
    }
    chunk->view->has_coarse_end = true;
    return check_next_start(self, chunk);
}

static pt_outcome ask_for_guess(const pt_parareal *self, const local_chunk *chunk)
{
    const pt_method_env *env = &self->base.env;
    const double t = chunk->times->t1;
    self->guess_asked[chunk->times->slot] = true;
    const int code = env->settings->guess(env->window->retired + chunk->position + 1, t,
                                          chunk->view->next_start, env->settings->guess_user);
    const pt_outcome outcome = pt_process_grid_worst(
        env->processes, pt_callback_outcome(PT_CALLBACK_GUESS, code, t, 0, NULL));
    return pt_succeeded(outcome) ? check_next_start(self, chunk) : outcome;
}

/* U_n = the user's guess or G(start), for a chunk that has no fine end. */
static pt_outcome predict(pt_parareal *self, const local_chunk *chunk, const double *start)
{
    if (self->base.env.settings->guess != NULL && !self->guess_asked[chunk->times->slot]) {
        const pt_outcome outcome = ask_for_guess(self, chunk);
        if (pt_succeeded(outcome) || pt_is_fatal(outcome)) {
            return outcome;
        }
    }
    const pt_outcome outcome = solve_coarse(self, chunk, start, chunk->view->next_start);
    if (pt_succeeded(outcome)) {
        pt_copy(self->base.env.dim, chunk->view->next_start, chunk->view->coarse_end);
        chunk->view->has_coarse_end = true;
    }
    return outcome;
}

/* Gives a chunk its new start, submits its fine job, and finds the start of the next chunk. G reads
 * `start` and not the chunk's copy of it, so as not to wait for the copying. */
static pt_outcome pass_chunk(pt_parareal *self, const pt_iteration *iteration,
                             const local_chunk *chunk, const double *start)
{
    const pt_method_env *env = &self->base.env;
    pt_chunk_view *view = chunk->view;
    const bool was_solved = chunk->position < env->window->solved;
    const bool has_old_coarse_end = view->has_coarse_end;
    if (was_solved) {
        pt_view_keep_previous(view);
    }
    pt_copy(env->dim, start, view->start);
    view->has_coarse_end = false;
    chunk->status->started = true;
    pt_method_prefetch(&self->base, chunk->position + PT_CLAIM_AHEAD);
    pt_executor_submit(env->executor, chunk->times->t0, chunk->times->t1, view->start, view->end,
                       pt_iteration_probe(iteration, chunk->times),
                       pt_iteration_work_limit(iteration, chunk->position, chunk->times));
    if (chunk->position + 1 == env->window->count) {
        return PT_SUCCESS;
    }
    return was_solved ? correct(self, chunk, start, has_old_coarse_end)
                      : predict(self, chunk, start);
}

/* What follows pass_chunk and its `outcome` if there is a correction. That learns from F - G, so it
 * needs G of every start that may be corrected later. */
static pt_outcome pass_correction(pt_parareal *self, const local_chunk *chunk, pt_outcome outcome)
{
    const pt_window *window = self->base.env.window;
    pt_correction *correction = self->correction;
    pt_chunk_view *view = chunk->view;
    pt_outcome own = PT_SUCCESS;
    if (pt_succeeded(outcome) && chunk->position < window->solved &&
        chunk->position + 1 < window->count) {
        pt_correction_add(correction, chunk->position);
    } else if (pt_succeeded(outcome) && !view->has_coarse_end && window->count > 1 &&
               chunk->times->end_cell < window->grid.cells) {
        own = solve_coarse(self, chunk, view->start, view->coarse_end);
        view->has_coarse_end = pt_succeeded(own);
    }
    if (!pt_is_fatal(outcome) && !pt_is_fatal(own) && correction->ops->visit != NULL) {
        own = correction->ops->visit(correction, chunk->position);
    }
    return pt_is_fatal(own) ? own : outcome;
}

/* Sends what a correction carries after the start, whether that is NULL or not. */
static void send_carried(const pt_parareal *self, size_t from, size_t to)
{
    const pt_method_env *env = &self->base.env;
    const size_t count = self->correction != NULL ? self->correction->carried_count : 0;
    if (count > 0 && env->window->rank == from) {
        pt_comm_send(env->processes->time, to, self->correction->carried, count * sizeof(double));
    } else if (count > 0 && env->window->rank == to) {
        pt_comm_receive(env->processes->time, from, self->correction->carried,
                        count * sizeof(double));
    }
}

/* Sends a start from one rank to another. Returns it on the receiver, and NULL elsewhere. A NULL
 * start, after a failed guess, travels as a NaN, so that either case costs one message. */
static const double *send_start(pt_parareal *self, size_t from, size_t to, const double *start)
{
    const pt_method_env *env = &self->base.env;
    const size_t bytes = env->dim * sizeof *start;
    self->message[0] = NAN;
    if (env->window->rank == from) {
        pt_comm_send(env->processes->time, to, start != NULL ? start : self->message, bytes);
    } else if (env->window->rank == to) {
        pt_comm_receive(env->processes->time, from, self->message, bytes);
    }
    return isnan(self->message[0]) ? NULL : self->message;
}

static paratime_status coarse_pass(pt_parareal *self, pt_iteration *iteration)
{
    const pt_window *window = self->base.env.window;
    paratime_status status = PARATIME_OK;
    size_t rank_with_start = window->head_owner;
    const double *start = rank_with_start == window->rank ? self->base.head : NULL;
    size_t position = 0;
    /* With several ranks the loop goes on after a failure, since later ranks wait for a message. */
    for (; position < window->count && (start != NULL || window->ranks > 1); position++) {
        const pt_chunk *times = pt_window_chunk(window, position);
        iteration->chunks[position] = (pt_chunk_status){0};
        if (times->owner != rank_with_start) {
            start = send_start(self, rank_with_start, times->owner, start);
            send_carried(self, rank_with_start, times->owner);
            rank_with_start = times->owner;
        }
        if (start == NULL) {
            continue;
        }
        const local_chunk chunk = {position, times, &self->base.views[times->slot],
                                   &iteration->chunks[position]};
        pt_outcome outcome = pass_chunk(self, iteration, &chunk, start);
        if (self->correction != NULL) {
            outcome = pass_correction(self, &chunk, outcome);
        }
        start = pt_succeeded(outcome) ? chunk.view->next_start : NULL;
        if (pt_is_fatal(outcome)) {
            status = pt_window_failure(window, position, "coarse pass", outcome);
        }
    }
    iteration->count = position;
    return status;
}

/* The jobs are in the order of the chunks that were started. */
static void read_fine_outcomes(const pt_job *job, pt_iteration *iteration)
{
    for (size_t position = 0; position < iteration->count; position++) {
        pt_chunk_status *status = &iteration->chunks[position];
        if (status->started) {
            pt_set_fine_outcome(status, job);
            job++;
        }
    }
}

paratime_status pt_parareal_iterate(pt_method *method, pt_iteration *iteration)
{
    const pt_method_env *env = &method->env;
    pt_correction *correction = ((pt_parareal *)method)->correction;
    const double begun = pt_seconds();
    size_t jobs = env->window->owned[env->window->rank];
    if (correction != NULL) {
        jobs *= method->ops->jobs_per_chunk(env->settings);
        pt_correction_begin(correction);
    }
    pt_executor_begin(env->executor, env->fine, jobs, iteration->arrival_ratio);
    paratime_status status = coarse_pass((pt_parareal *)method, iteration);
    if (correction != NULL && correction->ops->submit != NULL && status == PARATIME_OK) {
        correction->ops->submit(correction, iteration);
    }
    const double passed = pt_seconds();
    pt_executor_finish(env->executor, status != PARATIME_OK);
    const double finished = pt_seconds();
    iteration->coarse_seconds = passed - begun;
    iteration->fine_seconds = finished - passed;
    read_fine_outcomes(env->executor->jobs, iteration);
    if (correction != NULL) {
        status = pt_correction_end(correction, iteration, status);
        ((pt_parareal *)method)->coarse_work +=
            correction->chunk_work * (double)env->window->owned[env->window->rank];
        iteration->directions = correction->directions;
        iteration->coarse_seconds += pt_seconds() - finished;
    }
    iteration->exact = 1;
    return status;
}
