#include "driver/output.h"

#include "base/memory.h"
#include "base/vector.h"

enum {
    /* A rank holds this much of samples, or a few for each chunk if that is more. */
    HELD_BYTES = 64 * 1024 * 1024,
    MIN_HELD = 8,
    /* The most samples that a rank sends before it hears from the root again. */
    SAMPLES_IN_FLIGHT = 256,
};

/* What a chunk's owner tells the root: that a sample follows, or how the chunk ended. */
typedef struct notice {
    size_t sample; /* 0 for the end */
    pt_outcome outcome;
} notice;

paratime_status pt_output_open(pt_output *output, const pt_settings *settings,
                               const pt_window *window, const pt_team *team, size_t largest_dim)
{
    if (settings->output == NULL) {
        return PARATIME_OK;
    }
    *output = (pt_output){
        .fn = settings->output,
        .user = settings->output_user,
        .t0 = window->grid.t0,
        .t1 = window->grid.t1,
        .interval = copysign(settings->output_interval, window->grid.t1 - window->grid.t0),
        .dim = window->dim,
        .max_held = pt_size_max(HELD_BYTES / sizeof(double) / largest_dim / window->local_capacity,
                                MIN_HELD),
        .team = team,
        .last_time = NAN,
    };
    PT_NEW(output->scratch, output->dim, "a state");
    return PARATIME_OK;
}

void pt_output_close(pt_output *output)
{
    free(output->scratch);
}

static double sample_time(const pt_output *output, size_t sample)
{
    return pt_clamp_time(output->t0 + (double)sample * output->interval, output->t0, output->t1);
}

/* The first sample at or after `t`, up to rounding. Sample 0 is u0 and belongs to no chunk. */
static size_t first_sample(const pt_output *output, double t)
{
    return pt_step_count(output->t0, t, fabs(output->interval));
}

static size_t sample_count(const pt_output *output, const pt_chunk *chunk)
{
    const size_t first = first_sample(output, chunk->t0);
    return pt_size_max(first_sample(output, chunk->t1), first) - first;
}

bool pt_output_holds(const pt_output *output, const pt_chunk *chunk)
{
    const size_t count = output->fn != NULL ? sample_count(output, chunk) : 0;
    return count > 0 && count <= output->max_held;
}

paratime_status pt_output_reserve(const pt_output *output, const pt_window *window, size_t first)
{
    for (size_t position = first; output->fn != NULL && position < window->count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        pt_states *states = chunk->states;
        if (states != NULL && pt_output_holds(output, chunk) &&
            sample_count(output, chunk) > states->sample_capacity) {
            /* Equal chunks differ by one sample, and automatic ones may go on growing. */
            const size_t capacity = pt_size_min(
                pt_size_max(sample_count(output, chunk) + 1, 4 * states->sample_capacity),
                output->max_held);
            free(states->samples);
            states->sample_capacity = 0;
            PT_NEW(states->samples, pt_size_product(capacity, output->dim), "output samples");
            states->sample_capacity = capacity;
        }
    }
    return PARATIME_OK;
}

/* ---- Handing samples over. ---- */

static bool is_root(const pt_output *output)
{
    return pt_group_rank(output->team->time) == PT_ROOT;
}

static void call_user(pt_output *output, double t, const double *u)
{
    /* Far from 0, an interval can be less than the spacing of doubles. */
    if (output->stopped || t == output->last_time) {
        return;
    }
    output->last_time = t;
    double stop = output->fn(t, u, output->user) != 0;
    pt_group_maximum(output->team->space, &stop, 1);
    output->stopped = stop > 0;
}

/* The root tells a chunk's owner whether to go on. Without that wait, the samples of every rank
 * would pile up in the root's buffers, and none would learn of a stop. */
static void pace(pt_output *output, size_t owner)
{
    if (is_root(output)) {
        pt_group_send(output->team->time, owner, &output->stopped, sizeof output->stopped);
    } else {
        output->stopped = true;
        pt_group_receive(output->team->time, PT_ROOT, &output->stopped, sizeof output->stopped);
    }
}

static void send_sample(pt_output *output, size_t sample, const double *u)
{
    if (output->stopped) {
        return;
    }
    pt_group_send(output->team->time, PT_ROOT, &(notice){.sample = sample}, sizeof(notice));
    pt_group_send(output->team->time, PT_ROOT, u, output->dim * sizeof *u);
    if (sample % SAMPLES_IN_FLIGHT == 0) {
        pace(output, pt_group_rank(output->team->time));
    }
}

static void pass_on(pt_output *output, size_t sample, const double *u)
{
    if (!is_root(output)) {
        send_sample(output, sample, u);
    } else if (sample_time(output, sample) != output->t1) {
        call_user(output, sample_time(output, sample), u);
    }
}

static paratime_status stop_status(const pt_output *output)
{
    if (!output->stopped) {
        return PARATIME_OK;
    }
    return PT_FAIL(PARATIME_ERR_CANCELLED, "the output callback cancelled the solve at t = %.15g",
                   output->last_time);
}

paratime_status pt_output_emit(pt_output *output, double t, const double *u)
{
    if (output->fn == NULL) {
        return PARATIME_OK;
    }
    if (is_root(output)) {
        call_user(output, t, u);
    }
    return pt_team_agree(output->team, stop_status(output));
}

/* ---- Making them. ---- */

static void aim(pt_sampler *sampler)
{
    const bool more = sampler->next < sampler->end && pt_succeeded(sampler->outcome) &&
                      (sampler->held || !sampler->output->stopped);
    sampler->probe.time = more ? pt_clamp_time(sample_time(sampler->output, sampler->next),
                                               sampler->chunk->t0, sampler->chunk->t1)
                               : NAN;
}

static void take(pt_probe *probe, double t, const double *u, size_t stride)
{
    pt_sampler *sampler = (pt_sampler *)probe;
    pt_output *output = sampler->output;
    for (size_t i = 0; i < output->dim; i++) {
        sampler->to[i] = u[i * stride];
    }
    if (fabs(probe->time - t) > pt_time_rounding(sampler->chunk->t0, sampler->chunk->t1)) {
        pt_job job = {.t0 = t, .t1 = probe->time, .start = sampler->to, .end = sampler->to};
        pt_stepper_advance(sampler->side, &job);
        sampler->outcome = job.outcome;
    }
    if (sampler->held) {
        sampler->to += output->dim;
    } else if (pt_succeeded(sampler->outcome)) {
        pass_on(output, sampler->next, sampler->to);
    }
    sampler->next++;
    aim(sampler);
}

void pt_sampler_begin(pt_sampler *sampler, pt_output *output, const pt_chunk *chunk,
                      pt_stepper *side)
{
    const bool held = pt_output_holds(output, chunk);
    *sampler = (pt_sampler){.probe.take = take,
                            .output = output,
                            .chunk = chunk,
                            .side = side,
                            .next = first_sample(output, chunk->t0),
                            .end = first_sample(output, chunk->t1),
                            .to = held ? chunk->states->samples : output->scratch,
                            .held = held};
    aim(sampler);
}

pt_outcome pt_output_replay(pt_output *output, const pt_chunk *chunk, pt_stepper *stepper,
                            pt_stepper *side)
{
    pt_states *states = chunk->states;
    pt_sampler sampler;
    pt_sampler_begin(&sampler, output, chunk, side != NULL ? side : stepper);
    if (side != NULL) {
        /* The end that this writes is the one that is there. */
        pt_job job = {chunk->t0, chunk->t1, states->start, states->fine, .probe = &sampler.probe};
        pt_stepper_advance(stepper, &job);
        return pt_succeeded(sampler.outcome) ? job.outcome : sampler.outcome;
    }
    double t = chunk->t0;
    const double *u = states->start;
    while (!isnan(sampler.probe.time)) {
        const double t_next = sampler.probe.time;
        const double *u_next = sampler.to;
        const bool moves = fabs(t_next - t) > pt_time_rounding(chunk->t0, chunk->t1);
        take(&sampler.probe, t, u, 1);
        t = moves ? t_next : t;
        u = u_next;
    }
    return sampler.outcome;
}

/* ---- Retiring them. ---- */

static pt_outcome pass_on_chunk(pt_output *output, const pt_chunk *chunk, pt_stepper *stepper,
                                pt_stepper *side)
{
    const pt_states *states = chunk->states;
    const pt_outcome outcome =
        states->sampled ? states->sampling : pt_output_replay(output, chunk, stepper, side);
    if (pt_succeeded(outcome) && pt_output_holds(output, chunk)) {
        const size_t first = first_sample(output, chunk->t0);
        const size_t count = sample_count(output, chunk);
        for (size_t i = 0; i < count; i++) {
            pass_on(output, first + i, states->samples + i * output->dim);
        }
    }
    if (!is_root(output)) {
        pt_group_send(output->team->time, PT_ROOT, &(notice){.outcome = outcome}, sizeof(notice));
    }
    return outcome;
}

static pt_outcome receive_chunk(pt_output *output, const pt_chunk *chunk)
{
    for (;;) {
        notice news = {0};
        pt_group_receive(output->team->time, chunk->owner, &news, sizeof news);
        if (news.sample == 0) {
            return news.outcome;
        }
        pt_group_receive(output->team->time, chunk->owner, output->scratch,
                         output->dim * sizeof(double));
        if (output->team->time->broken) {
            return PT_SUCCESS; /* the next agreement reports it */
        }
        pass_on(output, news.sample, output->scratch);
        if (news.sample % SAMPLES_IN_FLIGHT == 0) {
            pace(output, chunk->owner);
        }
    }
}

paratime_status pt_output_deliver(pt_output *output, const pt_window *window, size_t *count,
                                  pt_stepper *stepper, pt_stepper *side)
{
    if (output->fn == NULL) {
        return PARATIME_OK;
    }
    paratime_status status = PARATIME_OK;
    double lost = 0; /* chunks */
    for (size_t position = 0; position < *count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        pt_outcome outcome = PT_SUCCESS;
        if (sample_count(output, chunk) == 0) {
            continue;
        }
        if (chunk->owner != PT_ROOT && (is_root(output) || chunk->states != NULL)) {
            pace(output, chunk->owner);
        }
        if (chunk->states != NULL && !output->stopped) {
            outcome = pass_on_chunk(output, chunk, stepper, side);
        } else if (is_root(output) && !output->stopped) {
            outcome = receive_chunk(output, chunk);
        }
        if (is_root(output) && status == PARATIME_OK && output->stopped) {
            status = stop_status(output);
            lost = (double)(*count - position - 1);
        } else if (is_root(output) && status == PARATIME_OK && !pt_succeeded(outcome)) {
            status = pt_chunk_status(window, position, "output", outcome);
            lost = (double)(*count - position);
            output->stopped = true;
        }
    }
    pt_team_maximum(output->team, &lost, 1);
    *count -= (size_t)lost;
    return pt_team_agree(output->team, status);
}
