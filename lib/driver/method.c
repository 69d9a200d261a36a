/* What methods have in common. */
#include "driver/method.h"

enum {
    STATES_PER_SLOT = 6
};

paratime_status pt_method_open_states(pt_method *method, const double *u0)
{
    const size_t dim = method->env.dim;
    const size_t slots = method->env.window->slots;
    /* Slots share no cache line, since different workers write them. */
    method->slot_stride = pt_round_up(STATES_PER_SLOT * dim, PT_LINE_DOUBLES);
    PT_NEW_UNTOUCHED(method->states, pt_size_product(method->slot_stride, slots),
                     "the window's states");
    PT_NEW(method->views, slots, "the window's chunks");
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
    return PARATIME_OK;
}

void pt_method_close_states(pt_method *method)
{
    free(method->head);
    free(method->views);
    free(method->states);
}

void pt_method_move_head(pt_method *method, size_t count)
{
    const pt_chunk_view *last = pt_method_view(method, count - 1);
    if (last != NULL) {
        pt_copy(method->env.dim, last->end, method->head);
    }
}
