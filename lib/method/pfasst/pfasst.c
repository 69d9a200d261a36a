#include "method/pfasst/pfasst.h"

#include "base/clock.h"
#include "base/vector.h"

enum {
    /* A new step sweeps in this many rounds before its turn. With no limit the work would grow with
     * the square of the window. */
    BURN_IN_SWEEPS = 4,
    /* A window has at most this many segments, so that a change crosses it in about as many
     * iterations as a step needs anyway. */
    MAX_SEGMENTS = 4,
};

/* The rest of an iteration takes about this many fine sweeps: one, and as much for the transfers.
 */
static const double sweeps_per_iteration = 2;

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

/* The work of a local step on all levels, since this was last called. */
static double take_work(const pt_pfasst *self, size_t position)
{
    const pt_pfasst_step *step =
        &self->steps[pt_window_chunk(self->base.env.window, position)->slot];
    double work = 0;
    for (size_t level = 0; level < self->levels; level++) {
        work += step->levels[level].sweeper->work;
        step->levels[level].sweeper->work = 0;
    }
    return work;
}

/* One stage. Every rank goes through the stages alike. */
static void run(pt_pfasst *self, pt_task_fn task)
{
    size_t tasks = 0;
    for (size_t i = 0; i < self->count; i++) {
        if (pt_chunk_is_local(pt_window_chunk(self->base.env.window, self->positions[i]))) {
            self->local[tasks++] = self->positions[i];
        }
    }
    pt_pool_run(tasks > 1 ? self->base.env.executor->pool : NULL, tasks, task, self);
    double most = 0;
    for (size_t i = 0; i < tasks; i++) {
        most = fmax(most, take_work(self, self->local[i]));
    }
    self->stage_work[self->stages++] = most;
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
    if (from != NULL && !pt_pfasst_is_alive(&self->steps[before->slot])) {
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

/* In round r it is the turn of step r in each segment. The new steps are a segment of their own.
 * They all sweep in the first round, so that none makes its matrices while others wait. */
static void pass_coarsest(pt_pfasst *self)
{
    const size_t old = self->base.env.window->solved;
    const size_t count = self->base.env.window->count;
    self->level = self->levels - 1;
    for (size_t round = 0; round < pt_size_max(pt_size_min(self->segment, old), count - old);
         round++) {
        self->count = 0;
        select_steps(self, round, round < self->segment ? old : 0, self->segment);
        const size_t reach = round == 0 ? count : old + round + 1 + BURN_IN_SWEEPS;
        select_steps(self, old + round, pt_size_min(reach, count), 1);
        pass_ends(self);
        run(self, pt_pfasst_sweep);
    }
}

static void share_work(pt_pfasst *self)
{
    pt_comm_maximum(self->base.env.processes->time, self->measured_gain, 1 + self->stages);
    self->gain = *self->measured_gain > 0 ? *self->measured_gain : self->gain;
    for (size_t stage = 0; stage < self->stages; stage++) {
        self->critical_path += self->stage_work[stage];
    }
    *self->measured_gain = 0;
    self->stages = 0;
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
    run(self, pt_pfasst_restrict);
    pass_coarsest(self);
    select_all(self);
    while (self->level-- > 0) {
        run(self, pt_pfasst_interpolate);
        pass_ends(self);
        iteration->coarse_seconds = pt_seconds() - begun;
        run(self, pt_pfasst_sweep);
    }
    iteration->fine_seconds = pt_seconds() - begun - iteration->coarse_seconds;
    share_work(self);
    return coarse_failure(self);
}
