#include "method/parareal/correction.h"

enum {
    /* Only so many leading chunks are asked whether the terms help. They are the next to retire.
     * Under chaos those far ahead are wrong with any term or none. */
    COMPARED_CHUNKS = 8
};

/* A term has helped, or done harm, if it changed a jump by more than this factor. */
static const double clear_factor = 1.5;

/* A term may not take a start beyond this multiple of the last batch's largest end. A J that is
 * exact in only some directions can make the coarse pass unstable: waves then took 11 iterations,
 * against 7 or 8 with a limit from 2 to 10. */
static const double largest_growth = 3;

/* A jump below this, relative to the state, may be rounding and tells nothing. */
static const double rounding = 1e-13;

paratime_status pt_correction_create(pt_correction **out, const pt_correction_ops *ops,
                                     const pt_method *method)
{
    const pt_method_env *env = &method->env;
    pt_correction *self = *out = pt_allocate(1, ops->size, "a correction");
    if (self == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    self->ops = ops;
    self->method = method;
    self->space.dim = env->dim;
    self->space.ranks =
        pt_process_grid_splits_states(env->processes) ? env->processes->space : NULL;
    PT_TRY(pt_norm_copy(pt_propagator_norm(env->settings->fine), env->dim, &self->space.norm));
    PT_NEW_UNTOUCHED(self->terms, pt_size_product(env->window->slots, env->dim), "a correction");
    PT_NEW(self->uses, env->window->slots, "a correction");
    PT_NEW(self->scratch, 2 * env->dim, "a state");
    return ops->open(self);
}

void pt_correction_destroy(pt_correction *correction)
{
    if (correction != NULL) {
        correction->ops->close(correction);
        free(correction->scratch);
        free(correction->uses);
        free(correction->terms);
        pt_norm_free(&correction->space.norm);
        free(correction);
    }
}

void pt_correction_begin(pt_correction *correction)
{
    const pt_method_env *env = &correction->method->env;
    if (correction->coarse_changes != env->coarse_changes) {
        correction->coarse_changes = env->coarse_changes;
        correction->ops->forget(correction);
    }
    if (correction->ops->begin != NULL) {
        correction->ops->begin(correction);
    }
    for (size_t position = 0; position < env->window->count; position++) {
        const pt_chunk *chunk = pt_window_chunk(env->window, position);
        if (pt_chunk_is_local(chunk)) {
            correction->uses[chunk->slot] = PT_TERM_NONE;
        }
    }
}

/* The scaled norm. It overwrites the second vector of the scratch. */
static double size_of_state(const pt_correction *self, const double *state)
{
    double *scaled = self->scratch + self->space.dim;
    pt_space_difference(&self->space, state, NULL, scaled);
    return pt_space_norm(&self->space, scaled);
}

void pt_correction_add(pt_correction *correction, size_t position)
{
    const pt_scaled_space *space = &correction->space;
    const pt_method_env *env = &correction->method->env;
    const size_t slot = pt_window_chunk(env->window, position)->slot;
    const pt_chunk_view *view = &correction->method->views[slot];
    double *term = correction->terms + slot * space->dim;
    double *change = correction->scratch;
    pt_space_difference(space, view->start, view->previous_start, change);
    memset(term, 0, space->dim * sizeof *term);
    /* A start that has not moved gives F to the bit, as it does with no correction. */
    if (pt_space_norm(space, change) == 0 ||
        !correction->ops->apply(correction, position, change, term)) {
        return;
    }
    double *next_start = correction->scratch;
    for (size_t i = 0; i < space->dim; i++) {
        next_start[i] = view->next_start[i] + term[i] * pt_space_scale(space, i);
    }
    const double size = size_of_state(correction, next_start);
    if (!isfinite(size) || (size > largest_growth * correction->largest_end &&
                            size > size_of_state(correction, view->next_start))) {
        return;
    }
    correction->uses[slot] = correction->suspended ? PT_TERM_WITHHELD : PT_TERM_ADDED;
    if (!correction->suspended) {
        pt_copy(space->dim, next_start, view->next_start);
    }
}

/* The fine solve has shown the jump both with a chunk's term and without it. Returns 1 if the term
 * helps, -1 if it does harm, and otherwise 0. */
static double compare_jumps(const pt_correction *self, size_t slot)
{
    const pt_scaled_space *space = &self->space;
    const pt_chunk_view *view = &self->method->views[slot];
    const bool added = self->uses[slot] == PT_TERM_ADDED;
    double *jump = self->scratch;
    const double noise = rounding * size_of_state(self, view->end);
    pt_space_difference(space, view->end, view->next_start, jump);
    const double actual = pt_space_norm(space, jump);
    pt_add_multiple(space->dim, added ? 1 : -1, self->terms + slot * space->dim, jump);
    const double other = pt_space_norm(space, jump);
    const double with = noise + (added ? actual : other);
    const double without = noise + (added ? other : actual);
    return with > clear_factor * without ? -1 : without > clear_factor * with;
}

/* Suspends the terms if most of them do harm, and resumes them if most would help. */
static void review_terms(pt_correction *self, const pt_iteration *iteration)
{
    const pt_method_env *env = &self->method->env;
    const size_t count = pt_size_min(iteration->count, COMPARED_CHUNKS);
    double balance = 0; /* a whole number, so the order of the sum does not matter */
    for (size_t position = 0; position < count; position++) {
        const size_t slot = pt_window_chunk(env->window, position)->slot;
        if (pt_has_mismatch(self->method, iteration, position) &&
            self->uses[slot] != PT_TERM_NONE) {
            balance += compare_jumps(self, slot);
        }
    }
    pt_comm_sum(env->processes->time, &balance, 1);
    if (balance != 0) {
        self->suspended = balance < 0;
    }
}

static void find_largest_end(pt_correction *self, const pt_iteration *iteration)
{
    self->largest_end = 0;
    for (size_t position = 0; position < iteration->count; position++) {
        if (pt_has_mismatch(self->method, iteration, position)) {
            const double *end = pt_method_view(self->method, position)->end;
            self->largest_end = fmax(self->largest_end, size_of_state(self, end));
        }
    }
    pt_comm_maximum(self->method->env.processes->time, &self->largest_end, 1);
}

paratime_status pt_correction_end(pt_correction *correction, const pt_iteration *iteration,
                                  paratime_status status)
{
    review_terms(correction, iteration);
    find_largest_end(correction, iteration);
    bool failing = status != PARATIME_OK;
    for (size_t position = 0; position < iteration->count; position++) {
        failing |= pt_is_fatal(iteration->chunks[position].fine);
    }
    const paratime_status learned = correction->ops->learn(correction, iteration, failing);
    return status != PARATIME_OK ? status : learned;
}
