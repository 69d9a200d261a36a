#include "method/pfasst/pfasst.h"

#include "base/clock.h"
#include "base/vector.h"

enum {
    /* A new step's most coarse sweeps before its turn. With no limit the work would grow with the
     * square of the window. */
    BURN_IN_SWEEPS = 4,
    /* A window has at most this many segments, so that a change crosses it in about as many
     * iterations as a step needs anyway. */
    MAX_SEGMENTS = 4,
    /* The first step has stalled after this many sweeps, about three times what SDC alone needs. */
    MAX_SETTLED_SWEEPS = 30,
};

/* It has also stalled if an iteration leaves more of its residual than this. Sweeps alone leave up
 * to about half. */
static const double stalled_ratio = 0.75;

/* A sweep from values this many times the size of its result has lost digits that its residual does
 * not show, and Newton's method remembers their size. */
static const double wild_ratio = 1e3;

/* The rest of an iteration takes about this many fine sweeps: one, and as much for the transfers.
 */
static const double sweeps_per_iteration = 2;

/* ---- What a worker does with one step. ---- */

typedef struct local_step {
    size_t position;
    const pt_chunk *chunk;
    pt_pfasst_step *step;
    pt_chunk_view *view;
    bool is_new; /* whether it has no values from the last iteration */
} local_step;

static local_step step_of_task(const pt_pfasst *self, size_t task)
{
    const size_t position = self->local[task];
    const pt_chunk *chunk = pt_window_chunk(self->base.env.window, position);
    return (local_step){position, chunk, &self->steps[chunk->slot], &self->base.views[chunk->slot],
                        position >= self->base.env.window->solved};
}

static bool is_alive(const pt_pfasst_step *step)
{
    return pt_succeeded(step->outcome);
}

static void record(pt_pfasst_step *step, size_t level, pt_outcome outcome)
{
    step->outcome = outcome;
    step->level = level;
}

static void restrict_step(void *data, size_t task, size_t worker)
{
    (void)worker;
    const pt_pfasst *self = data;
    const local_step local = step_of_task(self, task);
    pt_pfasst_step *step = local.step;
    pt_sweeper *fine = step->levels[0].sweeper;
    record(step, 0, PT_SUCCESS);
    for (size_t level = 0; level < self->levels; level++) {
        step->levels[level].sweeper->work = 0;
        if (local.is_new && is_alive(step)) {
            record(step, level,
                   pt_sdc_level_begin(&step->levels[level], local.chunk->t0, local.chunk->t1));
        }
    }
    if (local.position == 0 || local.is_new) {
        pt_copy(fine->dim, local.position == 0 ? self->base.head : self->latest_end, fine->start);
    }
    if (local.is_new) {
        step->settled_sweeps = 0;
        step->peak = 0;
    }
    if (local.is_new && is_alive(step)) {
        record(step, 0, pt_sweeper_spread(fine));
    }
    for (size_t level = 1; level < self->levels && is_alive(step); level++) {
        record(step, level, pt_sdc_level_restrict(&step->levels[level]));
    }
}

static void sweep_level(pt_pfasst_step *step, size_t level)
{
    pt_sweeper *sweeper = step->levels[level].sweeper;
    if (is_alive(step)) {
        record(step, level, pt_sweeper_restart(sweeper));
    }
    for (size_t k = 0; k < pt_size_max(sweeper->settings.sweeps, 1) && is_alive(step); k++) {
        record(step, level, pt_sweeper_sweep(sweeper));
    }
}

static void sweep_coarse(void *data, size_t task, size_t worker)
{
    (void)worker;
    const pt_pfasst *self = data;
    sweep_level(step_of_task(self, task).step, self->level);
}

static void interpolate_step(void *data, size_t task, size_t worker)
{
    (void)worker;
    const pt_pfasst *self = data;
    pt_pfasst_step *step = step_of_task(self, task).step;
    if (is_alive(step)) {
        record(step, self->level + 1, pt_sdc_level_interpolate(&step->levels[self->level + 1]));
    }
}

/* The largest magnitude in the start and the values, over all parts of the state. */
static double size_of_step(const pt_pfasst *self, const pt_sweeper *fine)
{
    double size = 0;
    for (size_t i = 0; i < fine->dim; i++) {
        size = fmax(size, fabs(fine->start[i]));
    }
    for (size_t i = 0; i < fine->settings.scheme.nodes.count * fine->dim; i++) {
        size = fmax(size, fabs(fine->values[i]));
    }
    pt_comm_maximum(self->base.env.processes->space, &size, 1);
    return size;
}

/* Sweeps the finest level, and once more from the start alone if the step has been wild. */
static void sweep_finest(const pt_pfasst *self, const local_step *local)
{
    pt_pfasst_step *step = local->step;
    pt_sweeper *fine = step->levels[0].sweeper;
    step->peak = fmax(step->peak, size_of_step(self, fine));
    sweep_level(step, 0);
    if (is_alive(step) && step->peak > wild_ratio * size_of_step(self, fine)) {
        step->peak = 0;
        pt_sdc_level_begin(&step->levels[0], local->chunk->t0, local->chunk->t1);
        record(step, 0, pt_sweeper_spread(fine));
        sweep_level(step, 0);
    }
}

/* Sets the residual, and returns whether the first step is better solved without coarser levels. */
static bool test_residual(const pt_pfasst *self, const local_step *local)
{
    pt_pfasst_step *step = local->step;
    if (!is_alive(step)) {
        return local->position == 0 && !pt_is_fatal(step->outcome);
    }
    pt_sweeper *fine = step->levels[0].sweeper;
    const double before = step->residual;
    step->residual = pt_sweeper_residual(fine);
    pt_comm_maximum(self->base.env.processes->space, &step->residual, 1);
    if (local->position > 0 || step->residual <= fine->settings.tolerance) {
        return false;
    }
    step->settled_sweeps++;
    return step->settled_sweeps > MAX_SETTLED_SWEEPS ||
           (step->settled_sweeps > 1 && step->residual >= stalled_ratio * before);
}

static void solve_alone(const local_step *local)
{
    pt_sdc_level *fine = &local->step->levels[0];
    pt_sdc_level_begin(fine, local->chunk->t0, local->chunk->t1);
    record(local->step, 0, pt_sweeper_solve(fine->sweeper));
    local->step->residual = 0;
}

static void take_samples(const pt_pfasst *self, const local_step *local, size_t worker)
{
    const pt_job job = {.t0 = local->chunk->t0,
                        .t1 = local->chunk->t1,
                        .probe = pt_iteration_probe(self->iteration, local->chunk)};
    if (job.probe != NULL) {
        job.probe->attach(job.probe, worker, false);
        pt_sweeper_serve_probe(local->step->levels[0].sweeper, &job);
    }
}

static void sweep_fine(void *data, size_t task, size_t worker)
{
    const pt_pfasst *self = data;
    const local_step local = step_of_task(self, task);
    pt_pfasst_step *step = local.step;
    const pt_sweeper *fine = step->levels[0].sweeper;
    pt_chunk_view *view = local.view;
    pt_copy(fine->dim, pt_sweeper_last(fine), view->next_start);
    sweep_finest(self, &local);
    if (test_residual(self, &local)) {
        solve_alone(&local);
    }
    pt_chunk_status *status = &self->iteration->chunks[local.position];
    *status = (pt_chunk_status){.started = true, .fine = step->outcome};
    if (!is_alive(step)) {
        return;
    }
    status->fine_work = fine->work;
    status->unconverged = step->residual > fine->settings.tolerance;
    pt_view_keep_previous(view);
    pt_copy(fine->dim, fine->start, view->start);
    pt_copy(fine->dim, pt_sweeper_last(fine), view->end);
    if (!status->unconverged) {
        take_samples(self, &local, worker);
    }
}

/* ---- Stages, which every rank goes through alike. ---- */

/* Adds the positions from `first` to before `end`, `stride` apart, to those that take part. */
static void select_steps(pt_pfasst *self, size_t first, size_t end, size_t stride)
{
    for (size_t position = first; position < end; position += stride) {
        self->positions[self->count++] = position;
    }
}

static void select_all(pt_pfasst *self)
{
    self->count = 0;
    select_steps(self, 0, self->base.env.window->count, 1);
}

static void run(pt_pfasst *self, pt_task_fn task)
{
    size_t tasks = 0;
    for (size_t i = 0; i < self->count; i++) {
        if (pt_chunk_is_local(pt_window_chunk(self->base.env.window, self->positions[i]))) {
            self->local[tasks++] = self->positions[i];
        }
    }
    pt_pool_run(tasks > 1 ? self->base.env.executor->pool : NULL, tasks, task, self);
}

static pt_sweeper *sweeper_of(const pt_pfasst *self, const pt_chunk *chunk, size_t level)
{
    return pt_chunk_is_local(chunk) ? self->steps[chunk->slot].levels[level].sweeper : NULL;
}

static void pass_end(const pt_pfasst *self, const pt_chunk *before, const pt_chunk *chunk)
{
    pt_comm *time = self->base.env.processes->time;
    const pt_sweeper *from = sweeper_of(self, before, self->level);
    const pt_sweeper *to = sweeper_of(self, chunk, self->level);
    if (from != NULL && !is_alive(&self->steps[before->slot])) {
        pt_sweeper_last(from)[0] = NAN;
    }
    if (from != NULL && to != NULL) {
        pt_copy(to->dim, pt_sweeper_last(from), to->start);
    } else if (from != NULL) {
        pt_comm_send(time, chunk->owner, pt_sweeper_last(from), from->dim * sizeof(double));
    } else if (to != NULL) {
        pt_comm_receive(time, before->owner, to->start, to->dim * sizeof(double));
    }
}

/* Starts each step that takes part from the end of the one before. All ranks keep to one order, so
 * blocking calls cannot deadlock. Even ranks send first, or each would wait for all before it. */
static void pass_ends(const pt_pfasst *self)
{
    const pt_window *window = self->base.env.window;
    for (size_t parity = 0; parity < 2; parity++) {
        for (size_t i = 0; i < self->count; i++) {
            const size_t position = self->positions[i];
            if (position > 0 && pt_window_chunk(window, position - 1)->owner % 2 == parity) {
                pass_end(self, pt_window_chunk(window, position - 1),
                         pt_window_chunk(window, position));
            }
        }
    }
}

static void share_head(pt_pfasst *self)
{
    const pt_method_env *env = &self->base.env;
    const size_t from = env->window->head_owner;
    const size_t to = pt_window_chunk(env->window, 0)->owner;
    if (self->shared_head != env->window->retired && from != to) {
        if (env->window->rank == from) {
            pt_comm_send(env->processes->time, to, self->base.head, env->dim * sizeof(double));
        } else if (env->window->rank == to) {
            pt_comm_receive(env->processes->time, from, self->base.head, env->dim * sizeof(double));
        }
    }
    self->shared_head = env->window->retired;
}

static void share_latest_end(const pt_pfasst *self)
{
    const pt_method_env *env = &self->base.env;
    const size_t solved = env->window->solved;
    const size_t position = solved > 0 ? solved - 1 : 0;
    const pt_chunk_view *view = pt_method_view(&self->base, position);
    if (view != NULL) {
        pt_copy(env->dim, solved > 0 ? view->end : self->base.head, self->latest_end);
    }
    pt_comm_broadcast(env->processes->time, pt_window_chunk(env->window, position)->owner,
                      self->latest_end, env->dim * sizeof(double));
}

/* A segment's pass takes as long as the rest of an iteration. A window that never moves has no
 * pipeline to keep full, and is one segment. */
static size_t choose_segment(pt_pfasst *self)
{
    const pt_window *window = self->base.env.window;
    pt_comm_sum(self->base.env.processes->space, self->sweep_work, 2);
    const double balanced = ceil(sweeps_per_iteration * self->sweep_work[0] / self->sweep_work[1]);
    if (window->classic || !(balanced < (double)window->capacity)) {
        return window->capacity;
    }
    return pt_size_max((size_t)balanced, pt_divide_up(window->capacity, MAX_SEGMENTS));
}

/* In round r it is the turn of step r in each segment. The new steps are a segment of their own. */
static void pass_coarsest(pt_pfasst *self)
{
    const size_t old = self->base.env.window->solved;
    const size_t count = self->base.env.window->count;
    self->level = self->levels - 1;
    for (size_t round = 0; round < pt_size_max(pt_size_min(self->segment, old), count - old);
         round++) {
        self->count = 0;
        select_steps(self, round, round < self->segment ? old : 0, self->segment);
        select_steps(self, old + round, pt_size_min(old + round + 1 + BURN_IN_SWEEPS, count), 1);
        pass_ends(self);
        run(self, sweep_coarse);
    }
}

/* The driver reports what went wrong on the finest level. */
static paratime_status coarse_failure(const pt_pfasst *self)
{
    const pt_window *window = self->base.env.window;
    for (size_t position = 0; position < window->count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        const pt_pfasst_step *step = pt_chunk_is_local(chunk) ? &self->steps[chunk->slot] : NULL;
        if (step != NULL && step->level > 0 && pt_is_fatal(step->outcome)) {
            return pt_window_failure(window, position, "coarse level", step->outcome);
        }
    }
    return PARATIME_OK;
}

paratime_status pt_pfasst_iterate(pt_method *method, pt_iteration *iteration)
{
    pt_pfasst *self = (pt_pfasst *)method;
    const pt_window *window = method->env.window;
    const double begun = pt_seconds();
    self->iteration = iteration;
    iteration->count = window->count;
    iteration->exact = 1;
    memset(iteration->chunks, 0, window->count * sizeof *iteration->chunks);
    if (self->segment == 0) {
        self->segment = choose_segment(self);
    }
    share_head(self);
    if (window->solved < window->count) {
        share_latest_end(self);
    }

    select_all(self);
    run(self, restrict_step);
    pass_coarsest(self);
    select_all(self);
    while (self->level-- > 0) {
        run(self, interpolate_step);
        pass_ends(self);
        iteration->coarse_seconds = pt_seconds() - begun;
        run(self, self->level > 0 ? sweep_coarse : sweep_fine);
    }
    iteration->fine_seconds = pt_seconds() - begun - iteration->coarse_seconds;
    return coarse_failure(self);
}
