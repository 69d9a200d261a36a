#include "method/mgrit/mgrit.h"

#include "base/clock.h"

/* NULL if another rank has the chunk. */
static pt_chunk_view *view_at(const pt_mgrit *self, size_t position)
{
    const pt_chunk *chunk = pt_window_chunk(self->method->env.window, position);
    return pt_chunk_is_local(chunk) ? &self->method->views[chunk->slot] : NULL;
}

static void begin_batch(pt_mgrit *self, const pt_steppers *steppers)
{
    const pt_window *window = self->method->env.window;
    pt_schedule_begin(&self->schedule, steppers, window->owned[window->rank]);
}

/* ---- New starts. ---- */

/* Gives the first `count` chunks the coarse end from their start, where they lack it. */
static void find_coarse_ends(pt_mgrit *self, size_t count)
{
    const pt_level *level = self->hierarchy.levels;
    begin_batch(self, &level->steppers);
    for (size_t position = 0; position < count; position++) {
        const pt_chunk_view *view = view_at(self, position);
        if (view != NULL && !view->has_coarse_end) {
            pt_schedule_submit(&self->schedule, position,
                               pt_window_chunk(self->method->env.window, position)->t1, view->start,
                               view->coarse_end, NULL, 0);
        }
    }
    pt_schedule_finish(&self->schedule);
    pt_schedule_check(&self->schedule, level->name);
    for (size_t position = 0; position < count; position++) {
        pt_chunk_view *view = view_at(self, position);
        if (view != NULL) {
            view->has_coarse_end = !pt_is_missing(view->coarse_end);
        }
    }
}

/* Keeps the last iterate as the previous one, and starts the first chunk from the head. */
static void begin_iterate(pt_mgrit *self)
{
    const pt_window *window = self->method->env.window;
    for (size_t position = 0; position < window->count; position++) {
        pt_chunk_view *view = view_at(self, position);
        if (view == NULL) {
            continue;
        }
        view->has_coarse_end = false;
        if (position < window->solved) {
            double *end = view->end;
            view->end = view->previous_end;
            view->previous_end = end;
            pt_copy(self->method->env.dim, view->start, view->previous_start);
        }
    }
    const pt_chunk_view *first = view_at(self, 0);
    pt_schedule_move(&self->schedule, window->head_owner, self->method->head,
                     pt_window_chunk(window, 0)->owner, first != NULL ? first->start : NULL);
    pt_schedule_exchange(&self->schedule);
}

/* Whether the user has given a finite guess of the end of a local chunk. */
static bool ask_user(pt_mgrit *self, size_t position)
{
    const pt_method_env *env = &self->method->env;
    const double t = pt_window_chunk(env->window, position)->t1;
    double *guess = view_at(self, position)->next_start;
    const int code = env->settings->guess(env->window->retired + position + 1, t, guess,
                                          env->settings->guess_user);
    pt_outcome outcome = pt_callback_outcome(PT_CALLBACK_GUESS, code, t, 0, NULL);
    if (pt_succeeded(outcome) && !pt_all_finite(env->dim, guess)) {
        outcome = pt_fault_at(PT_FAULT_NONFINITE, t);
    }
    outcome = pt_process_grid_worst(env->processes, outcome);
    if (pt_is_fatal(outcome)) {
        self->schedule.status = pt_window_failure(env->window, position, "first guess", outcome);
    }
    return pt_succeeded(outcome);
}

static void collect_guesses(pt_mgrit *self)
{
    const pt_window *window = self->method->env.window;
    for (size_t position = window->solved; position + 1 < window->count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        if (pt_chunk_is_local(chunk)) {
            self->hierarchy.guessed[chunk->slot] = chunk->end_cell > self->guessed_cell &&
                                                   self->schedule.status == PARATIME_OK &&
                                                   ask_user(self, position);
        }
        self->guessed_cell = pt_size_max(self->guessed_cell, chunk->end_cell);
    }
}

static void find_starts(pt_mgrit *self)
{
    const pt_window *window = self->method->env.window;
    const size_t corrected = pt_size_min(window->solved, window->count - 1);
    find_coarse_ends(self, corrected);
    begin_iterate(self);
    pt_hierarchy_correct(&self->hierarchy, corrected);
    if (self->method->env.settings->guess != NULL) {
        collect_guesses(self);
    }
    pt_hierarchy_predict(&self->hierarchy, corrected);
}

/* ---- Relaxation on level 0. ---- */

/* A fine batch on the positions `first` to before `end`, which sets their statuses. */
static void solve_chunks(pt_mgrit *self, const pt_iteration *iteration, size_t first, size_t end)
{
    const pt_method_env *env = &self->method->env;
    begin_batch(self, env->fine);
    for (size_t position = first; position < end; position++) {
        const pt_chunk *chunk = pt_window_chunk(env->window, position);
        const pt_chunk_view *view = view_at(self, position);
        iteration->chunks[position] = (pt_chunk_status){
            .started = view != NULL &&
                       pt_schedule_submit(&self->schedule, position, chunk->t1, view->start,
                                          view->end, pt_iteration_probe(iteration, chunk),
                                          pt_iteration_work_limit(iteration, position, chunk))};
    }
    pt_schedule_finish(&self->schedule);
    for (size_t j = 0; j < self->schedule.job_count; j++) {
        pt_set_fine_outcome(&iteration->chunks[self->schedule.positions[j]],
                            &env->executor->jobs[j]);
    }
}

/* Between each two chunks, copies the first one's end to the second one's start if `forwards`, and
 * otherwise that start to the first one's `next_start`. */
static void join_chunks(pt_mgrit *self, bool forwards)
{
    const pt_window *window = self->method->env.window;
    static const pt_chunk_view elsewhere = {0};
    for (size_t position = 0; position + 1 < window->count; position++) {
        const pt_chunk *left = pt_window_chunk(window, position);
        const pt_chunk *right = pt_window_chunk(window, position + 1);
        const pt_chunk_view *before =
            pt_chunk_is_local(left) ? view_at(self, position) : &elsewhere;
        const pt_chunk_view *after =
            pt_chunk_is_local(right) ? view_at(self, position + 1) : &elsewhere;
        if (!forwards) {
            pt_schedule_move(&self->schedule, right->owner, after->start, left->owner,
                             before->next_start);
            continue;
        }
        pt_schedule_move(&self->schedule, left->owner, before->end, right->owner, after->start);
        if (pt_chunk_is_local(left)) {
            pt_copy(self->method->env.dim, before->end, before->next_start);
        }
    }
    pt_schedule_exchange(&self->schedule);
}

static void relax(pt_mgrit *self, pt_iteration *iteration)
{
    const size_t count = self->method->env.window->count;
    const bool twice = self->relaxes_twice && count > 1;
    if (twice) {
        solve_chunks(self, iteration, 0, count - 1);
        pt_schedule_check(&self->schedule, "fine solve");
        /* The first chunk is not solved again, and the driver counts it. */
        self->relaxation_solves += self->schedule.job_count - iteration->chunks[0].started;
    }
    join_chunks(self, twice);
    solve_chunks(self, iteration, twice ? 1 : 0, count);
    iteration->count = count;
    iteration->exact = twice ? 2 : 1;
}

paratime_status pt_mgrit_iterate(pt_mgrit *mgrit, pt_iteration *iteration)
{
    const pt_method_env *env = &mgrit->method->env;
    const double path_before = mgrit->schedule.coarse_path;
    const double begun = pt_seconds();
    find_starts(mgrit);
    const double found = pt_seconds();
    relax(mgrit, iteration);
    iteration->fine_seconds = pt_seconds() - found;
    /* The error estimate learns from these, so it needs them an iteration sooner than the cycle. */
    if (env->settings->estimates_error) {
        find_coarse_ends(mgrit, env->window->count - 1);
    }
    pt_schedule_sum_path(&mgrit->schedule);
    iteration->coarse_path = mgrit->schedule.coarse_path - path_before;
    iteration->coarse_seconds = pt_seconds() - begun - iteration->fine_seconds;
    return mgrit->schedule.status;
}

/* ---- Memory and counts. ---- */

paratime_status pt_mgrit_open(pt_mgrit *mgrit, pt_method *method, const pt_settings *levels)
{
    mgrit->method = method;
    mgrit->relaxes_twice = method->env.settings->relaxation == PARATIME_RELAX_FCF;
    PT_TRY(pt_schedule_open(&mgrit->schedule, &method->env));
    return pt_hierarchy_open(&mgrit->hierarchy, method, levels, &mgrit->schedule);
}

void pt_mgrit_close(pt_mgrit *mgrit)
{
    pt_hierarchy_close(&mgrit->hierarchy);
    pt_schedule_close(&mgrit->schedule);
}

void pt_mgrit_add_counts(const pt_mgrit *mgrit, pt_counts *counts)
{
    for (size_t i = 0; i < mgrit->hierarchy.count; i++) {
        pt_steppers_add_counts(&mgrit->hierarchy.levels[i].steppers, &counts[i + 1]);
    }
}
