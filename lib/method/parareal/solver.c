/* Parareal as a solver's method: its memory, and its table of functions. */
#include "method/parareal/parareal.h"

#include "method/parareal/secant.h"
#include "method/parareal/tangent.h"

enum {
    STATES_PER_SLOT = 6
};

static void add_settings(const pt_settings *settings, pt_fingerprint *fingerprint)
{
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, settings->guess != NULL,
                            "whether there is a guess");
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, settings->correction,
                            "the correction");
    if (settings->correction != PARATIME_CORRECTION_PLAIN) {
        pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE,
                                  pt_fingerprint_count(settings->correction_rank),
                                  "the rank of the correction (-1 is automatic)");
    }
}

static size_t jobs_per_chunk(const pt_settings *settings)
{
    return settings->correction == PARATIME_CORRECTION_TANGENT
               ? pt_size_sum(1, pt_tangent_rank(settings))
               : 1;
}

static paratime_status open_method(pt_method *method, const double *u0)
{
    pt_parareal *self = (pt_parareal *)method;
    const size_t dim = method->env.dim;
    const size_t slots = method->env.window->slots;
    /* Slots share no cache line, since different workers write them. */
    method->slot_stride = pt_round_up(STATES_PER_SLOT * dim, PT_LINE_DOUBLES);
    PT_NEW_UNTOUCHED(method->states, pt_size_product(method->slot_stride, slots),
                     "the window's states");
    PT_NEW(method->views, slots, "the window's chunks");
    PT_NEW(self->guess_asked, slots, "the window's chunks");
    PT_NEW_UNTOUCHED(self->message, dim, "a state");
    PT_NEW_UNTOUCHED(method->head, dim, "a state");
    pt_copy(dim, u0, method->head);
    for (size_t slot = 0; slot < slots; slot++) {
        double *states = method->states + slot * method->slot_stride;
        method->views[slot] = (pt_chunk_view){.start = states,
                                              .previous_start = states + dim,
                                              .end = states + 2 * dim,
                                              .previous_end = states + 3 * dim,
                                              .next_start = states + 4 * dim,
                                              .coarse_end = states + 5 * dim};
    }
    const paratime_correction kind = method->env.settings->correction;
    if (kind == PARATIME_CORRECTION_PLAIN || method->env.window->capacity == 1) {
        return PARATIME_OK;
    }
    return pt_correction_create(&self->correction,
                                kind == PARATIME_CORRECTION_TANGENT ? &pt_tangent_correction
                                                                    : &pt_secant_correction,
                                method);
}

static void close_method(pt_method *method)
{
    pt_parareal *self = (pt_parareal *)method;
    pt_correction_destroy(self->correction);
    free(method->head);
    free(self->message);
    free(self->guess_asked);
    free(method->views);
    free(method->states);
}

static void admit(pt_method *method, size_t first)
{
    pt_parareal *self = (pt_parareal *)method;
    const pt_window *window = method->env.window;
    for (size_t position = first; method->env.settings->guess != NULL && position < window->count;
         position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        /* After the window is cleared, new chunks cover times for which the user has been asked. */
        if (pt_chunk_is_local(chunk)) {
            self->guess_asked[chunk->slot] = chunk->end_cell < self->furthest_cell;
        }
        self->furthest_cell = pt_size_max(self->furthest_cell, chunk->end_cell);
    }
    if (self->correction != NULL && self->correction->ops->admit != NULL) {
        self->correction->ops->admit(self->correction, first);
    }
}

static void retire(pt_method *method, size_t count)
{
    const pt_chunk *last = pt_window_chunk(method->env.window, count - 1);
    if (pt_chunk_is_local(last)) {
        pt_copy(method->env.dim, method->views[last->slot].end, method->head);
    }
    pt_correction *correction = ((pt_parareal *)method)->correction;
    if (correction != NULL && correction->ops->retire != NULL) {
        correction->ops->retire(correction, count);
    }
}

static pt_coarse_work coarse_work(const pt_method *method)
{
    const pt_parareal *self = (const pt_parareal *)method;
    return (pt_coarse_work){self->coarse_work, self->coarse_length};
}

static const pt_method_ops ops = {
    .name = "Parareal",
    .size = sizeof(pt_parareal),
    .takes_correction = true,
    .jobs_per_chunk = jobs_per_chunk,
    .fingerprint = add_settings,
    .open = open_method,
    .admit = admit,
    .iterate = pt_parareal_iterate,
    .retire = retire,
    .coarse_work = coarse_work,
    .close = close_method,
};

paratime_status paratime_solver_create(paratime_solver **out, paratime_propagator *fine,
                                       paratime_propagator *coarse)
{
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(fine);
    PT_REQUIRE_POINTER(coarse);
    return pt_solver_create(__func__, out, &ops, fine, coarse);
}

paratime_status paratime_solver_create_auto(paratime_solver **out, paratime_propagator *fine)
{
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(fine);
    PT_REQUIRE(fine->problem != NULL,
               "fine is a custom or reduced propagator, and has no problem to build a coarse one "
               "from; give a coarse propagator to paratime_solver_create");
    return pt_solver_create(__func__, out, &ops, fine, NULL);
}
