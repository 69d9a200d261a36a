/* Parareal as a solver's method: its memory, and its table of functions. */
#include "method/parareal/parareal.h"

#include "method/parareal/secant.h"
#include "method/parareal/tangent.h"

void pt_parareal_fingerprint(const pt_settings *settings, pt_fingerprint *fingerprint)
{
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, settings->guess != NULL,
                            "whether there is a guess");
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, settings->correction,
                            "the correction");
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE,
                            pt_settings_choose_correction(settings),
                            "whether the correction is left to the library");
    if (settings->correction != PARATIME_CORRECTION_PLAIN ||
        pt_settings_choose_correction(settings)) {
        pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE,
                                  pt_fingerprint_count(settings->correction_rank),
                                  "the rank of the correction (-1 is automatic)");
    }
}

size_t pt_parareal_jobs_per_chunk(const pt_settings *settings)
{
    return settings->correction == PARATIME_CORRECTION_TANGENT
               ? pt_size_sum(1, pt_tangent_rank(settings))
               : 1;
}

paratime_status pt_parareal_set_correction(pt_parareal *self, paratime_correction kind)
{
    pt_correction_destroy(self->correction);
    self->correction = NULL;
    if (kind == PARATIME_CORRECTION_PLAIN || self->base.env.window->capacity == 1) {
        return PARATIME_OK;
    }
    const pt_correction_ops *model =
        kind == PARATIME_CORRECTION_TANGENT ? &pt_tangent_correction : &pt_secant_correction;
    PT_TRY(pt_correction_create(&self->correction, model, &self->base));
    if (model->admit != NULL) {
        model->admit(self->correction, 0);
    }
    return PARATIME_OK;
}

paratime_status pt_parareal_open(pt_method *method, const double *u0)
{
    pt_parareal *self = (pt_parareal *)method;
    PT_TRY(pt_method_open_states(method, u0));
    PT_NEW(self->guess_asked, method->env.window->slots, "the window's chunks");
    PT_NEW_UNTOUCHED(self->message, method->env.dim, "a state");
    return pt_parareal_set_correction(self, method->env.settings->correction);
}

void pt_parareal_close(pt_method *method)
{
    pt_parareal *self = (pt_parareal *)method;
    pt_correction_destroy(self->correction);
    free(self->message);
    free(self->guess_asked);
    pt_method_close_states(method);
}

void pt_parareal_admit(pt_method *method, size_t first)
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

void pt_parareal_retire(pt_method *method, size_t count)
{
    pt_method_move_head(method, count);
    pt_correction *correction = ((pt_parareal *)method)->correction;
    if (correction != NULL && correction->ops->retire != NULL) {
        correction->ops->retire(correction, count);
    }
}

pt_coarse_work pt_parareal_coarse_work(const pt_method *method)
{
    const pt_parareal *self = (const pt_parareal *)method;
    return (pt_coarse_work){self->coarse_work, self->coarse_length};
}

static const pt_method_ops ops = {
    .name = "Parareal",
    .size = sizeof(pt_parareal),
    .takes_correction = true,
    .jobs_per_chunk = pt_parareal_jobs_per_chunk,
    .fingerprint = pt_parareal_fingerprint,
    .open = pt_parareal_open,
    .admit = pt_parareal_admit,
    .iterate = pt_parareal_iterate,
    .retire = pt_parareal_retire,
    .coarse_work = pt_parareal_coarse_work,
    .close = pt_parareal_close,
};

paratime_status paratime_solver_create(paratime_solver **out, paratime_propagator *fine,
                                       paratime_propagator *coarse)
{
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(fine);
    PT_REQUIRE_POINTER(coarse);
    return pt_solver_create(__func__, out, &ops, fine, coarse);
}
