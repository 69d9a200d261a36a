/* Parareal as a solver's method: its memory, and its table of functions. */
#include "method/parareal/parareal.h"

#include "method/parareal/secant.h"
#include "method/parareal/tangent.h"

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
    PT_TRY(pt_method_open_states(method, u0));
    PT_NEW(self->guess_asked, method->env.window->slots, "the window's chunks");
    PT_NEW_UNTOUCHED(self->message, method->env.dim, "a state");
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
    free(self->message);
    free(self->guess_asked);
    pt_method_close_states(method);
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
    pt_method_move_head(method, count);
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
