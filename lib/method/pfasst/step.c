#include "method/pfasst/step.h"

#include "base/vector.h"

enum {
    /* The first step has stalled after this many sweeps, about three times what SDC alone needs. */
    MAX_SETTLED_SWEEPS = 30,
};

/* It has also stalled if an iteration leaves more of its residual than this. Sweeps alone leave up
 * to about half. */
static const double stalled_ratio = 0.75;

/* A sweep from values this many times the size of its result has lost digits that its residual does
 * not show, and Newton's method remembers their size. */
static const double wild_ratio = 1e3;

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

static void record(pt_pfasst_step *step, size_t level, pt_outcome outcome)
{
    step->outcome = outcome;
    step->level = level;
}

void pt_pfasst_restrict(void *data, size_t task, size_t worker)
{
    (void)worker;
    const pt_pfasst *self = data;
    const local_step local = step_of_task(self, task);
    pt_pfasst_step *step = local.step;
    pt_sweeper *fine = step->levels[0].sweeper;
    record(step, 0, PT_SUCCESS);
    for (size_t level = 0; local.is_new && level < self->levels && pt_pfasst_is_alive(step);
         level++) {
        record(step, level,
               pt_sdc_level_begin(&step->levels[level], local.chunk->t0, local.chunk->t1));
    }
    if (local.position == 0 || local.is_new) {
        pt_copy(fine->dim, local.position == 0 ? self->base.head : self->latest_end, fine->start);
    }
    if (local.is_new) {
        step->sweeps = step->settled_sweeps = 0;
        step->peak = step->alone_work = 0;
    }
    if (local.is_new && pt_pfasst_is_alive(step)) {
        record(step, 0, pt_sweeper_spread(fine));
    }
    for (size_t level = 1; level < self->levels && pt_pfasst_is_alive(step); level++) {
        record(step, level, pt_sdc_level_restrict(&step->levels[level]));
    }
}

static void sweep_level(pt_pfasst_step *step, size_t level)
{
    pt_sweeper *sweeper = step->levels[level].sweeper;
    if (pt_pfasst_is_alive(step)) {
        record(step, level, pt_sweeper_restart(sweeper));
    }
    for (size_t k = 0; k < pt_size_max(sweeper->settings.sweeps, 1) && pt_pfasst_is_alive(step);
         k++) {
        record(step, level, pt_sweeper_sweep(sweeper));
    }
}

void pt_pfasst_interpolate(void *data, size_t task, size_t worker)
{
    (void)worker;
    const pt_pfasst *self = data;
    pt_pfasst_step *step = step_of_task(self, task).step;
    if (pt_pfasst_is_alive(step)) {
        record(step, self->level + 1, pt_sdc_level_interpolate(&step->levels[self->level + 1]));
    }
}

static double largest_magnitude(size_t n, const double *v)
{
    double largest = 0;
    for (size_t i = 0; i < n; i++) {
        largest = fabs(v[i]) > largest ? fabs(v[i]) : largest;
    }
    return largest;
}

/* The largest magnitude in the start and the values, over all parts of the state. */
static double size_of_step(const pt_pfasst *self, const pt_sweeper *fine)
{
    const size_t values = fine->settings.scheme.nodes.count * fine->dim;
    double size =
        fmax(largest_magnitude(fine->dim, fine->start), largest_magnitude(values, fine->values));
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
    step->mean_work += (fine->work - step->mean_work) / (double)pt_size_max(step->sweeps++, 1);
    if (pt_pfasst_is_alive(step) && step->peak > wild_ratio * size_of_step(self, fine)) {
        step->peak = 0;
        pt_sdc_level_begin(&step->levels[0], local->chunk->t0, local->chunk->t1);
        record(step, 0, pt_sweeper_spread(fine));
        sweep_level(step, 0);
    }
}

static bool has_converged(const pt_pfasst_step *step)
{
    return pt_pfasst_is_alive(step) &&
           step->residual <= step->levels[0].sweeper->settings.tolerance;
}

/* Sets the residual, and returns whether this is the first step and converges too slowly. */
static bool has_stalled(const local_step *local)
{
    pt_pfasst_step *step = local->step;
    if (!pt_pfasst_is_alive(step)) {
        return false;
    }
    const double before = step->residual;
    step->residual = pt_alone_residual(&step->alone);
    if (local->position > 0 || has_converged(step)) {
        return false;
    }
    step->settled_sweeps++;
    return step->settled_sweeps > MAX_SETTLED_SWEEPS ||
           (step->settled_sweeps > 1 && step->residual >= stalled_ratio * before);
}

/* Tests the step after its fine sweep, and gives it to SDC alone where that is called for. */
static void finish_step(const local_step *local)
{
    pt_pfasst_step *step = local->step;
    const bool stalled = has_stalled(local);
    if (has_converged(step)) {
        record(step, 0, pt_alone_confirm_root(&step->alone));
    }
    const bool failed = !pt_pfasst_is_alive(step) && !pt_is_fatal(step->outcome);
    if (local->position == 0 && (stalled || failed)) {
        const double before = step->levels[0].sweeper->work;
        record(step, 0, pt_alone_solve(&step->alone));
        step->alone_work = step->levels[0].sweeper->work - before;
        step->residual = 0;
    }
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

void pt_pfasst_sweep(void *data, size_t task, size_t worker)
{
    const pt_pfasst *self = data;
    const local_step local = step_of_task(self, task);
    pt_pfasst_step *step = local.step;
    if (self->level > 0) {
        sweep_level(step, self->level);
        return;
    }
    const pt_sweeper *fine = step->levels[0].sweeper;
    pt_chunk_view *view = local.view;
    pt_copy(fine->dim, pt_sweeper_last(fine), view->next_start);
    sweep_finest(self, &local);
    finish_step(&local);
    const bool is_first_of_all =
        local.is_new && self->base.env.window->retired + local.position == 0;
    if (is_first_of_all && pt_pfasst_is_alive(step)) {
        record(step, 0, pt_alone_measure_gain(&step->alone, self->measured_gain));
    }
    pt_chunk_status *status = &self->iteration->chunks[local.position];
    *status = (pt_chunk_status){.started = true, .fine = step->outcome};
    if (!pt_pfasst_is_alive(step)) {
        return;
    }
    status->fine_work = fine->work;
    status->unconverged = !has_converged(step);
    pt_view_keep_previous(view);
    pt_copy(fine->dim, fine->start, view->start);
    pt_copy(fine->dim, pt_sweeper_last(fine), view->end);
    if (!status->unconverged) {
        take_samples(self, &local, worker);
    }
}
