#include "method/parareal/tangent.h"

#include "method/parareal/curvature.h"
#include "method/parareal/directions.h"

enum {
    /* The default rank is full up to this dimension, where a chunk's jobs fit one set of lanes, */
    MAX_FULL_RANK = 64,
    /* and beyond it this. */
    PARTIAL_RANK = 16
};

/* One chunk's share of the memory. A block is `rank` consecutive vectors. */
typedef struct chunk_blocks {
    double *directions;      /* scaled and orthonormal; unused at full rank */
    double *next_directions; /* the same for the next chunk */
    double *fine;       /* the moved starts, then F of them, and at last J_n times each direction */
    double *coarse;     /* the moved starts, then G of them */
    double *increments; /* by which the start moved in each direction; 0 where a solve failed */
    pt_curvature curvature; /* at full rank only */
    bool was_ready; /* what `ready` was in the iteration before, if the chunk was solved in it */
    bool moved;     /* whether the starts were moved in this iteration */
    bool ready;     /* whether `fine` holds J_n */
} chunk_blocks;

typedef struct tangent {
    pt_correction base; /* carries the directions, unless the rank is full */
    size_t rank;
    bool full;
    bool coarse_in_batch; /* whether G is differenced on the workers, and not in the coarse pass */
    pt_steppers coarse;   /* none if the library chooses the coarse propagator */
    pt_job *jobs;         /* one chunk's coarse ones */
    double *weights;      /* one for each direction */
    chunk_blocks *chunks; /* by slot */
    double *memory;       /* behind those */
} tangent;

static bool shares_states(const pt_settings *settings)
{
    return pt_comm_size(settings->space) > 1;
}

size_t pt_tangent_rank(const pt_settings *settings)
{
    const size_t dim = shares_states(settings) ? SIZE_MAX : settings->fine->dim;
    if (settings->correction_rank != PARATIME_AUTO) {
        return pt_size_min(settings->correction_rank, dim);
    }
    return dim <= MAX_FULL_RANK ? dim : PARTIAL_RANK;
}

/* ---- The solves from the moved starts. ---- */

/* Fills `fine` and `coarse` with the moved starts. Returns false if the start is too large. */
static bool move_starts(tangent *self, chunk_blocks *blocks, const double *start)
{
    const pt_scaled_space *space = &self->base.space;
    double *u = self->base.scratch;
    pt_space_difference(space, start, NULL, u);
    const double size = pt_space_norm(space, u);
    if (!isfinite(size)) {
        return false;
    }
    for (size_t j = 0; j < self->rank; j++) {
        double *moved = blocks->fine + j * space->dim;
        pt_copy(space->dim, start, moved);
        blocks->increments[j] =
            self->full ? pt_move_along_axis(space, u, size, j, moved)
                       : pt_move_along(space, u, size, blocks->directions + j * space->dim, moved);
    }
    pt_copy(self->rank * space->dim, blocks->fine, blocks->coarse);
    const pt_outcome outcome = pt_all_finite(self->rank * space->dim, blocks->fine)
                                   ? PT_SUCCESS
                                   : pt_fault_at(PT_FAULT_NONFINITE, 0);
    return pt_succeeded(pt_process_grid_worst(self->base.method->env.processes, outcome));
}

/* Gives up the directions whose `jobs` failed, and returns the worst outcome. */
static pt_outcome read_outcomes(chunk_blocks *blocks, const pt_job *jobs, size_t count)
{
    pt_outcome worst = PT_SUCCESS;
    for (size_t j = 0; j < count; j++) {
        if (!pt_succeeded(jobs[j].outcome)) {
            blocks->increments[j] = 0;
            worst = jobs[j].outcome.fault > worst.fault ? jobs[j].outcome : worst;
        }
    }
    return worst;
}

/* The coarse solves of one chunk, on this thread. */
static pt_outcome solve_coarse_now(tangent *self, const pt_chunk *chunk)
{
    const pt_method_env *env = &self->base.method->env;
    chunk_blocks *blocks = &self->chunks[chunk->slot];
    const bool own = self->coarse.workers > 0;
    const size_t lanes = own ? self->coarse.lanes : 1;
    for (size_t j = 0; j < self->rank; j++) {
        double *state = blocks->coarse + j * env->dim;
        self->jobs[j] = (pt_job){.t0 = chunk->t0, .t1 = chunk->t1, .start = state, .end = state};
    }
    pt_outcome worst = PT_SUCCESS;
    for (size_t done = 0; done < self->rank && !pt_is_fatal(worst);) {
        const size_t count = pt_size_min(lanes, self->rank - done);
        pt_stepper_advance_all(own ? self->coarse.of_worker[0] : env->coarse, self->jobs + done,
                               count, NULL);
        done += count;
        worst = read_outcomes(blocks, self->jobs, done);
    }
    return worst;
}

static pt_outcome visit(pt_correction *correction, size_t position)
{
    tangent *self = (tangent *)correction;
    const size_t dim = correction->space.dim;
    const pt_chunk *chunk = pt_window_chunk(correction->method->env.window, position);
    const pt_chunk_view *view = &correction->method->views[chunk->slot];
    chunk_blocks *blocks = &self->chunks[chunk->slot];
    pt_copy(correction->carried_count, correction->carried, blocks->directions);
    blocks->was_ready = blocks->ready && position < correction->method->env.window->solved;
    blocks->ready = false;
    /* The first chunk retires, so it needs no J_n, and only passes the directions on. */
    const bool moved = view->has_coarse_end && (position > 0 || !self->full) &&
                       move_starts(self, blocks, view->start);
    blocks->moved = moved && position > 0;
    const pt_outcome outcome =
        moved && !self->coarse_in_batch ? solve_coarse_now(self, chunk) : PT_SUCCESS;
    if (moved && !self->full && pt_succeeded(outcome)) {
        for (size_t j = 0; j < self->rank; j++) {
            pt_space_difference(&correction->space, blocks->coarse + j * dim, view->coarse_end,
                                correction->carried + j * dim);
        }
        pt_orthonormalise(&correction->space, correction->carried, self->rank, self->weights);
    }
    pt_copy(correction->carried_count, correction->carried, blocks->next_directions);
    return outcome;
}

/* The blocks of a chunk whose starts were moved in this iteration; NULL for any other. */
static chunk_blocks *moved_blocks(const tangent *self, const pt_iteration *iteration,
                                  size_t position)
{
    const size_t slot = pt_window_chunk(self->base.method->env.window, position)->slot;
    return iteration->chunks[position].started && self->chunks[slot].moved ? &self->chunks[slot]
                                                                           : NULL;
}

static void submit_jobs(const tangent *self, const pt_iteration *iteration, bool fine)
{
    const pt_method_env *env = &self->base.method->env;
    for (size_t position = 0; position < iteration->count; position++) {
        const pt_chunk *chunk = pt_window_chunk(env->window, position);
        const chunk_blocks *blocks = moved_blocks(self, iteration, position);
        for (size_t j = 0; blocks != NULL && j < self->rank; j++) {
            double *state = (fine ? blocks->fine : blocks->coarse) + j * env->dim;
            pt_executor_submit(env->executor, chunk->t0, chunk->t1, state, state, NULL,
                               fine ? pt_iteration_work_limit(iteration, position, chunk) : 0);
        }
    }
}

static void submit(pt_correction *correction, const pt_iteration *iteration)
{
    submit_jobs((tangent *)correction, iteration, true);
}

/* Reads the outcomes of what submit_jobs has added to the executor's batch from job `first` on. */
static paratime_status read_batch(const tangent *self, const pt_iteration *iteration, size_t first,
                                  const char *activity)
{
    const pt_method_env *env = &self->base.method->env;
    const pt_job *jobs = env->executor->jobs + first;
    pt_outcome worst = PT_SUCCESS;
    size_t where = 0;
    for (size_t position = 0; position < iteration->count; position++) {
        chunk_blocks *blocks = moved_blocks(self, iteration, position);
        if (blocks != NULL) {
            const pt_outcome outcome = read_outcomes(blocks, jobs, self->rank);
            jobs += self->rank;
            if (outcome.fault > worst.fault) {
                worst = outcome;
                where = position;
            }
        }
    }
    return pt_is_fatal(worst) ? pt_window_failure(env->window, where, activity, worst)
                              : PARATIME_OK;
}

static paratime_status finish_solves(const tangent *self, const pt_iteration *iteration)
{
    pt_executor *executor = self->base.method->env.executor;
    size_t started = 0;
    for (size_t position = 0; position < iteration->count; position++) {
        started += iteration->chunks[position].started;
    }
    PT_TRY(read_batch(self, iteration, started, "fine solve for the tangent correction"));
    if (!self->coarse_in_batch || executor->job_count == started) {
        return PARATIME_OK;
    }
    pt_executor_begin(executor, &self->coarse, executor->job_count - started, 0);
    submit_jobs(self, iteration, false);
    pt_executor_finish(executor, false);
    return read_batch(self, iteration, 0, "coarse solve for the tangent correction");
}

/* ---- The model. ---- */

static void form_derivative(const tangent *self, chunk_blocks *blocks, const pt_chunk_view *view)
{
    const pt_scaled_space *space = &self->base.space;
    for (size_t j = 0; j < self->rank; j++) {
        const double increment = blocks->increments[j];
        const double *coarse = blocks->coarse + j * space->dim;
        double *column = blocks->fine + j * space->dim;
        for (size_t i = 0; i < space->dim; i++) {
            const double change = (column[i] - view->end[i]) - (coarse[i] - view->coarse_end[i]);
            column[i] = increment > 0 ? change / pt_space_scale(space, i) / increment : 0;
        }
    }
    if (self->full) {
        pt_curvature_update(&blocks->curvature, space, view, blocks->fine, blocks->was_ready);
    }
    blocks->ready = true;
}

static paratime_status learn(pt_correction *correction, const pt_iteration *iteration, bool failing)
{
    tangent *self = (tangent *)correction;
    const pt_method *method = correction->method;
    const paratime_status status = failing ? PARATIME_OK : finish_solves(self, iteration);
    /* The driver reports the counts of its own coarse stepper. */
    for (size_t worker = 0; worker < self->coarse.workers && method->env.coarse != NULL; worker++) {
        pt_counts_add(&method->env.coarse->counts, &self->coarse.of_worker[worker]->counts);
        self->coarse.of_worker[worker]->counts = (pt_counts){0};
    }
    for (size_t position = 0; position < iteration->count && !failing; position++) {
        chunk_blocks *blocks = moved_blocks(self, iteration, position);
        if (blocks != NULL && pt_has_mismatch(method, iteration, position)) {
            form_derivative(self, blocks, pt_method_view(method, position));
        }
    }
    return status;
}

static bool apply(pt_correction *correction, size_t position, const double *change, double *term)
{
    tangent *self = (tangent *)correction;
    const chunk_blocks *blocks =
        &self->chunks[pt_window_chunk(correction->method->env.window, position)->slot];
    if (!blocks->ready) {
        return false;
    }
    const pt_scaled_space *space = &correction->space;
    if (self->full) {
        pt_space_combine(space, blocks->fine, self->rank, change, 1, term);
        return pt_curvature_refine(&blocks->curvature, space, change, term);
    }
    pt_space_project(space, blocks->directions, self->rank, change, self->weights);
    pt_space_combine(space, blocks->fine, self->rank, self->weights, 1, term);
    return true;
}

static void forget(pt_correction *correction)
{
    tangent *self = (tangent *)correction;
    for (size_t slot = 0; slot < correction->method->env.window->slots; slot++) {
        self->chunks[slot].ready = false;
    }
}

/* The first directions are made here, since `open` may not communicate. */
static void begin(pt_correction *correction)
{
    tangent *self = (tangent *)correction;
    if (!self->full && correction->method->env.window->retired == 0) {
        memset(correction->carried, 0, correction->carried_count * sizeof(double));
        pt_orthonormalise(&correction->space, correction->carried, self->rank, self->weights);
    }
}

/* Each iteration retires a chunk, so this sets the directions from which the next pass starts. */
static void retire(pt_correction *correction, size_t count)
{
    const pt_chunk *last = pt_window_chunk(correction->method->env.window, count - 1);
    if (pt_chunk_is_local(last)) {
        pt_copy(correction->carried_count,
                ((tangent *)correction)->chunks[last->slot].next_directions, correction->carried);
    }
}

/* ---- Memory. ---- */

static paratime_status open_blocks(tangent *self)
{
    const pt_method_env *env = &self->base.method->env;
    const size_t block = pt_size_product(self->rank, env->dim);
    const size_t carried = self->full ? 0 : block;
    const size_t vectors = self->full ? pt_size_sum(2 * self->rank, PT_CURVATURE_VECTORS)
                                      : pt_size_product(4, self->rank);
    const size_t values = pt_size_product(vectors, env->dim);
    const size_t stride = pt_round_up(pt_size_sum(values, self->rank), PT_LINE_DOUBLES);
    PT_NEW_UNTOUCHED(self->memory, pt_size_product(stride, env->window->slots),
                     "the tangent correction");
    PT_NEW(self->chunks, env->window->slots, "the tangent correction");
    for (size_t slot = 0; slot < env->window->slots; slot++) {
        double *memory = self->memory + slot * stride;
        double *rest = memory + 2 * block;
        self->chunks[slot] = (chunk_blocks){.fine = memory,
                                            .coarse = memory + block,
                                            .directions = rest,
                                            .next_directions = rest + carried,
                                            .increments = memory + values};
        if (self->full) {
            self->chunks[slot].curvature =
                (pt_curvature){rest, rest + env->dim, rest + 2 * env->dim, false};
        }
    }
    if (carried > 0) {
        PT_NEW(self->base.carried, carried, "the tangent correction");
        self->base.carried_count = carried;
    }
    return PARATIME_OK;
}

static paratime_status open_tangent(pt_correction *correction)
{
    tangent *self = (tangent *)correction;
    const pt_method_env *env = &correction->method->env;
    self->rank = pt_tangent_rank(env->settings);
    self->full = self->rank == env->dim && !shares_states(env->settings);
    PT_TRY(open_blocks(self));
    PT_NEW(self->jobs, self->rank, "the tangent correction");
    PT_NEW(self->weights, self->rank, "the tangent correction");
    if (env->settings->coarse == NULL) {
        return PARATIME_OK;
    }
    self->coarse_in_batch = self->full;
    pt_stepping stepping = env->stepping;
    stepping.lanes = self->full ? self->rank * env->window->slots : self->rank;
    return pt_steppers_open(&self->coarse, env->settings->coarse,
                            self->full ? env->executor->workers : 1, stepping);
}

static void close_tangent(pt_correction *correction)
{
    tangent *self = (tangent *)correction;
    pt_steppers_close(&self->coarse);
    free(self->weights);
    free(self->jobs);
    free(correction->carried);
    free(self->chunks);
    free(self->memory);
}

const pt_correction_ops pt_tangent_correction = {
    .size = sizeof(tangent),
    .open = open_tangent,
    .retire = retire,
    .close = close_tangent,
    .begin = begin,
    .forget = forget,
    .apply = apply,
    .visit = visit,
    .submit = submit,
    .learn = learn,
};
