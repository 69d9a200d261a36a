#include "driver/sampling.h"

enum {
    /* A rank stores this much of samples, or MIN_STORED for each chunk if that is more. */
    STORED_BYTES = 64 * 1024 * 1024,
    MIN_STORED = 8,
};

/* The samples of the chunk in one slot. Different workers write neighbouring ones. */
typedef struct pt_sampler {
    _Alignas(PT_CACHE_LINE) pt_probe probe;
    const pt_sampling *sampling;
    double t0, t1;
    size_t first, end; /* the numbers of its samples */
    bool stored;       /* whether there are any, and few enough to store */
    bool made;         /* whether `store` and the probe's outcome are those of a crossing */
    double *store;
    size_t capacity; /* of `store`, in samples */

    /* During a crossing. */
    size_t next;         /* the sample that is wanted; `end` when none is */
    pt_stepper *side;    /* takes the step to it */
    pt_sample_sink sink; /* receives it, unless it is stored */
    void *sink_data;
} pt_sampler;

double pt_sample_time(const pt_sampling *sampling, size_t sample)
{
    const pt_grid *grid = &sampling->method->env.window->grid;
    return pt_clamp_time(grid->t0 + (double)sample * sampling->interval, grid->t0, grid->t1);
}

/* The first sample at or after `t`, up to rounding, and never sample 0. */
static size_t first_sample(const pt_sampling *sampling, double t)
{
    return pt_step_count(sampling->method->env.window->grid.t0, t, fabs(sampling->interval));
}

bool pt_sampling_has_samples(const pt_sampling *sampling, const pt_chunk *chunk)
{
    return first_sample(sampling, chunk->t1) > first_sample(sampling, chunk->t0);
}

/* ---- One crossing. ---- */

static void want_next(pt_sampler *sampler)
{
    const bool more = sampler->next < sampler->end && pt_succeeded(sampler->probe.outcome);
    sampler->probe.time = more ? pt_clamp_time(pt_sample_time(sampler->sampling, sampler->next),
                                               sampler->t0, sampler->t1)
                               : NAN;
}

static void begin_crossing(pt_sampler *sampler)
{
    sampler->made = true;
    sampler->next = sampler->first;
    sampler->probe.outcome = PT_SUCCESS;
    want_next(sampler);
}

static double *place_of_next(const pt_sampler *sampler)
{
    const pt_sampling *sampling = sampler->sampling;
    return sampler->stored
               ? sampler->store + (sampler->next - sampler->first) * sampling->method->env.dim
               : sampling->scratch;
}

/* Whether the wanted time differs from `t` by more than rounding. */
static bool needs_step(const pt_sampler *sampler, double t)
{
    return fabs(sampler->probe.time - t) > pt_time_rounding(sampler->t0, sampler->t1);
}

static void take(pt_probe *probe, double t, const double *u, size_t stride)
{
    pt_sampler *sampler = (pt_sampler *)probe;
    const size_t dim = sampler->sampling->method->env.dim;
    double *sample = place_of_next(sampler);
    for (size_t i = 0; i < dim; i++) {
        sample[i] = u[i * stride];
    }
    if (needs_step(sampler, t)) {
        pt_job job = {.t0 = t, .t1 = probe->time, .start = sample, .end = sample};
        pt_stepper_advance(sampler->side, &job);
        probe->outcome = job.outcome;
    }
    const bool more = sampler->stored || !pt_succeeded(probe->outcome) ||
                      sampler->sink(sampler->sink_data, sampler->next, sample);
    sampler->next = more ? sampler->next + 1 : sampler->end;
    want_next(sampler);
}

static void attach(pt_probe *probe, size_t worker, bool resumed)
{
    pt_sampler *sampler = (pt_sampler *)probe;
    sampler->side = sampler->sampling->side.of_worker[worker];
    if (!resumed) {
        begin_crossing(sampler);
    }
}

/* For a propagator that serves no probes: each sample is reached from the one before. */
static void step_from_sample_to_sample(pt_sampler *sampler, pt_stepper *stepper, const double *u)
{
    sampler->side = stepper;
    begin_crossing(sampler);
    double t = sampler->t0;
    while (!isnan(sampler->probe.time)) {
        const double t_next = needs_step(sampler, t) ? sampler->probe.time : t;
        const double *u_next = place_of_next(sampler);
        take(&sampler->probe, t, u, 1);
        t = t_next;
        u = u_next;
    }
}

/* Crosses the chunk in `slot` once more, only for its samples. */
static void cross_again(const pt_sampling *sampling, size_t slot, size_t worker)
{
    const pt_method *method = sampling->method;
    pt_sampler *sampler = &sampling->samplers[slot];
    const pt_steppers *steppers = sampling->again.workers > 0 ? &sampling->again : method->env.fine;
    pt_stepper *stepper = steppers->of_worker[worker];
    if (sampling->probes == NULL) {
        step_from_sample_to_sample(sampler, stepper, method->views[slot].start);
        return;
    }
    pt_job job = {.t0 = sampler->t0,
                  .t1 = sampler->t1,
                  .start = method->views[slot].start,
                  .end = sampling->unused_ends + worker * method->env.dim,
                  .probe = &sampler->probe};
    attach(&sampler->probe, worker, false);
    pt_stepper_advance(stepper, &job);
    if (pt_succeeded(sampler->probe.outcome)) {
        sampler->probe.outcome = job.outcome;
    }
}

/* ---- The whole window. ---- */

paratime_status pt_sampling_open(pt_sampling *sampling, const pt_method *method, size_t largest_dim)
{
    const pt_method_env *env = &method->env;
    const pt_window *window = env->window;
    sampling->method = method;
    sampling->interval =
        copysign(env->settings->output_interval, window->grid.t1 - window->grid.t0);
    sampling->max_stored =
        pt_size_max(STORED_BYTES / sizeof(double) / largest_dim / window->slots, MIN_STORED);
    PT_NEW(sampling->samplers, window->slots, "the window's chunks");
    PT_NEW(sampling->pending, window->slots, "the window's chunks");
    PT_NEW(sampling->scratch, env->dim, "a state");
    for (size_t slot = 0; slot < window->slots; slot++) {
        sampling->samplers[slot].probe = (pt_probe){.take = take, .attach = attach};
        sampling->samplers[slot].sampling = sampling;
    }
    if (!pt_propagator_traits(env->settings->fine).probes) {
        return PARATIME_OK;
    }
    const size_t workers = env->executor->workers;
    PT_NEW(sampling->probes, window->slots, "the window's chunks");
    PT_NEW(sampling->unused_ends, pt_size_product(workers, env->dim), "the workers' states");
    if (pt_stepping_is_in_pieces(&env->fine->of_worker[0]->stepping)) {
        PT_TRY(pt_steppers_open(&sampling->again, env->settings->fine, workers, env->stepping));
    }
    return pt_steppers_open(&sampling->side, env->settings->fine, workers, env->stepping);
}

void pt_sampling_close(pt_sampling *sampling)
{
    for (size_t slot = 0; sampling->samplers != NULL && slot < sampling->method->env.window->slots;
         slot++) {
        free(sampling->samplers[slot].store);
    }
    pt_steppers_close(&sampling->again);
    pt_steppers_close(&sampling->side);
    free(sampling->unused_ends);
    free(sampling->probes);
    free(sampling->scratch);
    free(sampling->pending);
    free(sampling->samplers);
}

static paratime_status reserve(const pt_sampling *sampling, pt_sampler *sampler, size_t count)
{
    if (count <= sampler->capacity) {
        return PARATIME_OK;
    }
    /* Equal chunks differ by one sample, and automatic ones may go on growing. */
    const size_t capacity =
        pt_size_min(pt_size_max(count + 1, 4 * sampler->capacity), sampling->max_stored);
    free(sampler->store);
    sampler->capacity = 0;
    PT_NEW(sampler->store, pt_size_product(capacity, sampling->method->env.dim), "output samples");
    sampler->capacity = capacity;
    return PARATIME_OK;
}

paratime_status pt_sampling_admit(pt_sampling *sampling, size_t first)
{
    const pt_window *window = sampling->method->env.window;
    for (size_t position = first; position < window->count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        if (!pt_chunk_is_local(chunk)) {
            continue;
        }
        pt_sampler *sampler = &sampling->samplers[chunk->slot];
        sampler->t0 = chunk->t0;
        sampler->t1 = chunk->t1;
        sampler->first = first_sample(sampling, chunk->t0);
        sampler->end = pt_size_max(first_sample(sampling, chunk->t1), sampler->first);
        const size_t count = sampler->end - sampler->first;
        sampler->stored = count > 0 && count <= sampling->max_stored;
        sampler->made = false;
        if (sampling->probes != NULL) {
            sampling->probes[chunk->slot] = sampler->stored ? &sampler->probe : NULL;
        }
        PT_TRY(reserve(sampling, sampler, sampler->stored ? count : 0));
    }
    return PARATIME_OK;
}

static void cross_pending(void *data, size_t task, size_t worker)
{
    const pt_sampling *sampling = data;
    cross_again(sampling, sampling->pending[task], worker);
}

void pt_sampling_complete(pt_sampling *sampling, size_t count)
{
    const pt_method_env *env = &sampling->method->env;
    size_t pending = 0;
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(env->window, position);
        if (pt_chunk_is_local(chunk) && sampling->samplers[chunk->slot].stored &&
            !sampling->samplers[chunk->slot].made) {
            sampling->pending[pending++] = chunk->slot;
        }
    }
    pt_pool_run(env->executor->pool, pending, cross_pending, sampling);
}

pt_outcome pt_sampling_read(pt_sampling *sampling, const pt_chunk *chunk, pt_sample_sink sink,
                            void *data)
{
    pt_sampler *sampler = &sampling->samplers[chunk->slot];
    if (!sampler->stored) {
        sampler->sink = sink;
        sampler->sink_data = data;
        cross_again(sampling, chunk->slot, 0);
        return sampler->probe.outcome;
    }
    bool more = pt_succeeded(sampler->probe.outcome);
    for (sampler->next = sampler->first; more && sampler->next < sampler->end; sampler->next++) {
        more = sink(data, sampler->next, place_of_next(sampler));
    }
    return sampler->probe.outcome;
}
