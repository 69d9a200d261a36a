#include "driver/output.h"

enum {
    /* The most samples that a rank sends before it waits for the root. */
    SAMPLES_IN_FLIGHT = 256,
};

/* What a chunk's owner sends to the root: that a sample follows, or how the chunk ended. */
typedef struct message_header {
    size_t sample; /* 0 for the end */
    pt_outcome outcome;
} message_header;

paratime_status pt_output_open(pt_output *output, const pt_method *method, size_t largest_dim)
{
    if (method->env.settings->output == NULL) {
        return PARATIME_OK;
    }
    output->env = &method->env;
    output->last_time = NAN;
    PT_NEW(output->received, method->env.dim, "a state");
    return pt_sampling_open(&output->sampling, method, largest_dim);
}

void pt_output_close(pt_output *output)
{
    pt_sampling_close(&output->sampling);
    free(output->received);
}

paratime_status pt_output_admit(pt_output *output, size_t first)
{
    return output->env != NULL ? pt_sampling_admit(&output->sampling, first) : PARATIME_OK;
}

/* ---- On the root. ---- */

static void call_user(pt_output *output, double t, const double *u)
{
    /* Far from 0, an interval can be less than the spacing of doubles. */
    if (output->stopped || t == output->last_time) {
        return;
    }
    const pt_settings *settings = output->env->settings;
    output->last_time = t;
    double stop = settings->output(t, u, settings->output_user) != 0;
    pt_comm_maximum(output->env->processes->space, &stop, 1);
    output->stopped = stop > 0;
}

/* A pt_sample_sink. The state at t1 comes from pt_output_emit instead. */
static bool give_to_user(void *data, size_t sample, const double *u)
{
    pt_output *output = data;
    const double t = pt_sample_time(&output->sampling, sample);
    if (t != output->env->window->grid.t1) {
        call_user(output, t, u);
    }
    return !output->stopped;
}

static paratime_status stop_status(const pt_output *output)
{
    if (!output->stopped) {
        return PARATIME_OK;
    }
    return PT_FAIL(PARATIME_ERR_CANCELLED, "the output callback cancelled the solve at t = %.15g",
                   output->last_time);
}

/* ---- Flow control. An owner sends only when the root tells it to. Otherwise the samples of every
 * rank would pile up in the root's buffers, and no rank would learn of a stop. ---- */

static void tell_owner_whether_to_send(const pt_output *output, size_t owner)
{
    pt_comm_send(output->env->processes->time, owner, &output->stopped, sizeof output->stopped);
}

static bool root_wants_more(pt_output *output)
{
    output->stopped = true;
    pt_comm_receive(output->env->processes->time, PT_ROOT, &output->stopped,
                    sizeof output->stopped);
    return !output->stopped;
}

/* A pt_sample_sink. */
static bool send_to_root(void *data, size_t sample, const double *u)
{
    pt_output *output = data;
    pt_comm *time = output->env->processes->time;
    pt_comm_send(time, PT_ROOT, &(message_header){.sample = sample}, sizeof(message_header));
    pt_comm_send(time, PT_ROOT, u, output->env->dim * sizeof *u);
    return sample % SAMPLES_IN_FLIGHT != 0 || root_wants_more(output);
}

static void send_chunk(pt_output *output, const pt_chunk *chunk)
{
    if (root_wants_more(output)) {
        const message_header end = {
            .outcome = pt_sampling_read(&output->sampling, chunk, send_to_root, output)};
        pt_comm_send(output->env->processes->time, PT_ROOT, &end, sizeof end);
    }
}

static pt_outcome receive_chunk(pt_output *output, const pt_chunk *chunk)
{
    pt_comm *time = output->env->processes->time;
    tell_owner_whether_to_send(output, chunk->owner);
    if (output->stopped) {
        return PT_SUCCESS;
    }
    for (;;) {
        message_header header = {0};
        pt_comm_receive(time, chunk->owner, &header, sizeof header);
        if (header.sample == 0) {
            return header.outcome;
        }
        pt_comm_receive(time, chunk->owner, output->received, output->env->dim * sizeof(double));
        if (time->broken) {
            return PT_SUCCESS; /* the next agreement reports it */
        }
        give_to_user(output, header.sample, output->received);
        if (header.sample % SAMPLES_IN_FLIGHT == 0) {
            tell_owner_whether_to_send(output, chunk->owner);
        }
    }
}

/* ---- Delivery. ---- */

paratime_status pt_output_emit(pt_output *output, double t, const double *u)
{
    if (output->env == NULL) {
        return PARATIME_OK;
    }
    if (pt_process_grid_is_root(output->env->processes)) {
        call_user(output, t, u);
    }
    return pt_process_grid_agree(output->env->processes, stop_status(output));
}

/* After a failure the loop goes on, to tell the later owners that nothing is wanted. */
static paratime_status deliver_on_root(pt_output *output, size_t count, size_t *delivered)
{
    const pt_window *window = output->env->window;
    paratime_status status = PARATIME_OK;
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        if (!pt_sampling_has_samples(&output->sampling, chunk)) {
            continue;
        }
        pt_outcome outcome = PT_SUCCESS;
        if (!pt_chunk_is_local(chunk)) {
            outcome = receive_chunk(output, chunk);
        } else if (!output->stopped) {
            outcome = pt_sampling_read(&output->sampling, chunk, give_to_user, output);
        }
        if (status == PARATIME_OK && output->stopped) {
            status = stop_status(output);
            *delivered = position + 1;
        } else if (status == PARATIME_OK && !pt_succeeded(outcome)) {
            status = pt_window_failure(window, position, "output", outcome);
            *delivered = position;
            output->stopped = true;
        }
    }
    return status;
}

paratime_status pt_output_deliver(pt_output *output, size_t *count)
{
    if (output->env == NULL) {
        return PARATIME_OK;
    }
    const pt_process_grid *processes = output->env->processes;
    paratime_status status = PARATIME_OK;
    size_t delivered = *count;
    pt_sampling_complete(&output->sampling, *count);
    if (pt_process_grid_is_root(processes)) {
        status = deliver_on_root(output, *count, &delivered);
    } else {
        for (size_t position = 0; position < *count; position++) {
            const pt_chunk *chunk = pt_window_chunk(output->env->window, position);
            if (pt_chunk_is_local(chunk) && pt_sampling_has_samples(&output->sampling, chunk)) {
                send_chunk(output, chunk);
            }
        }
    }
    double undelivered = (double)(*count - delivered);
    pt_process_grid_maximum(processes, &undelivered, 1);
    *count -= (size_t)undelivered;
    return pt_process_grid_agree(processes, status);
}
