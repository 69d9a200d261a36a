#include "driver/window.h"

#include <stdio.h>

#include "base/memory.h"
#include "base/vector.h"

enum {
    STATES_PER_CHUNK = 6
};

static void lay_out(pt_window *window, size_t stride)
{
    const size_t dim = window->dim;
    for (size_t i = 0; i < window->local_capacity; i++) {
        double *values = window->values + i * stride;
        window->states[i] = (pt_states){.start = values,
                                        .previous_start = values + dim,
                                        .fine = values + 2 * dim,
                                        .previous_fine = values + 3 * dim,
                                        .coarse = values + 4 * dim,
                                        .end = values + 5 * dim};
        window->unused[window->local_capacity - 1 - i] = &window->states[i];
    }
}

paratime_status pt_window_open(pt_window *window, pt_grid grid, size_t capacity, size_t dim,
                               const double *u0, const pt_group *time)
{
    window->grid = grid;
    window->dim = dim;
    window->rank = pt_group_rank(time);
    window->ranks = pt_group_size(time);
    window->head_time = grid.t0;
    window->capacity = capacity;
    window->local_capacity = pt_divide_up(capacity, window->ranks);

    /* Chunks share no cache line, since different workers write them. */
    const size_t stride = pt_round_up(STATES_PER_CHUNK * dim, PT_LINE_DOUBLES);
    PT_NEW(window->values, pt_size_product(stride, window->local_capacity), "the window's states");
    PT_NEW(window->states, window->local_capacity, "the window's chunks");
    PT_NEW(window->unused, window->local_capacity, "the window's chunks");
    PT_NEW(window->ring, capacity, "the window's chunks");
    PT_NEW(window->held, window->ranks, "the window's ranks");
    PT_NEW(window->head, dim, "a state");
    pt_copy(dim, u0, window->head);
    lay_out(window, stride);
    return PARATIME_OK;
}

void pt_window_close(pt_window *window)
{
    for (size_t i = 0; window->states != NULL && i < window->local_capacity; i++) {
        free(window->states[i].samples);
    }
    free(window->head);
    free(window->held);
    free(window->ring);
    free(window->unused);
    free(window->states);
    free(window->values);
}

/* Ranks take their share of a window of `count` in turn, around a ring. Neighbouring chunks then
 * lie on the same or on neighbouring ranks, and none has to move when the window does. */
static size_t next_owner(pt_window *window, size_t count)
{
    size_t rank = window->last_owner;
    while (window->ranks > 1 &&
           window->held[rank] >= count / window->ranks + (rank < count % window->ranks)) {
        rank = (rank + 1) % window->ranks;
    }
    window->last_owner = rank;
    return rank;
}

static void assign(pt_window *window, pt_chunk *chunk, size_t owner)
{
    chunk->owner = owner;
    window->held[owner]++;
    if (owner == window->rank) {
        chunk->states = window->unused[window->local_capacity - window->held[owner]];
        /* A window that was cleared covers old ground, for which the user has been asked. */
        chunk->states->guessed = chunk->end_cell < window->reached_cell;
    }
    window->reached_cell = pt_size_max(window->reached_cell, chunk->end_cell);
}

void pt_window_extend(pt_window *window, size_t count, size_t cells)
{
    size_t cell = window->head_cell;
    double t = window->head_time;
    if (window->count > 0) {
        cell = pt_window_chunk(window, window->count - 1)->end_cell;
        t = pt_window_chunk(window, window->count - 1)->t1;
    }
    while (window->count < count && cell < window->grid.cells) {
        pt_chunk *chunk = pt_window_chunk(window, window->count++);
        cell += pt_size_min(cells, window->grid.cells - cell);
        *chunk = (pt_chunk){.t0 = t, .t1 = pt_grid_time(&window->grid, cell), .end_cell = cell};
        assign(window, chunk, next_owner(window, count));
        t = chunk->t1;
    }
}

/* In reverse, so that the stack hands the states out in the same order again. */
static void drop_leading(pt_window *window, size_t count)
{
    for (size_t position = count; position-- > 0;) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        if (chunk->states != NULL) {
            window->unused[window->local_capacity - window->held[chunk->owner]] = chunk->states;
        }
        window->held[chunk->owner]--;
    }
    window->first = (window->first + count) % window->capacity;
    window->count -= count;
    window->solved -= pt_size_min(count, window->solved);
}

void pt_window_retire(pt_window *window, size_t count)
{
    const pt_chunk *last = pt_window_chunk(window, count - 1);
    if (last->states != NULL) {
        pt_copy(window->dim, last->states->fine, window->head);
    }
    window->head_owner = last->owner;
    window->head_cell = last->end_cell;
    window->head_time = last->t1;
    window->retired += count;
    drop_leading(window, count);
}

void pt_window_clear(pt_window *window)
{
    drop_leading(window, window->count);
}

paratime_status pt_chunk_status(const pt_window *window, size_t position, const char *activity,
                                pt_outcome outcome)
{
    const pt_chunk *chunk = pt_window_chunk(window, position);
    char where[PT_MESSAGE_SIZE / 2];
    snprintf(where, sizeof where, "%s, chunk %zu (t = %.15g to %.15g)", activity,
             window->retired + position + 1, chunk->t0, chunk->t1);
    return pt_outcome_status(outcome, where);
}
