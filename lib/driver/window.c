#include "driver/window.h"

#include <stdio.h>

#include "base/memory.h"

paratime_status pt_window_open(pt_window *window, pt_grid grid, size_t capacity, bool classic,
                               size_t rank, size_t ranks)
{
    window->grid = grid;
    window->rank = rank;
    window->ranks = ranks;
    window->classic = classic;
    window->head_time = grid.t0;
    window->capacity = capacity;
    window->slots = pt_divide_up(capacity, ranks);
    PT_NEW(window->ring, capacity, "the window's chunks");
    PT_NEW(window->free_slots, window->slots, "the window's chunks");
    PT_NEW(window->owned, ranks, "the window's ranks");
    for (size_t slot = 0; slot < window->slots; slot++) {
        window->free_slots[window->slots - 1 - slot] = slot;
    }
    return PARATIME_OK;
}

void pt_window_close(pt_window *window)
{
    free(window->owned);
    free(window->free_slots);
    free(window->ring);
}

/* Ranks take their share of a window of `count` in turn, around a ring. Neighbouring chunks then
 * lie on the same or on neighbouring ranks, and none has to move when the window does. */
static size_t next_owner(pt_window *window, size_t count)
{
    size_t rank = window->last_owner;
    while (window->ranks > 1 &&
           window->owned[rank] >= count / window->ranks + (rank < count % window->ranks)) {
        rank = (rank + 1) % window->ranks;
    }
    window->last_owner = rank;
    return rank;
}

static void assign(pt_window *window, pt_chunk *chunk, size_t owner)
{
    chunk->owner = owner;
    window->owned[owner]++;
    chunk->slot = owner == window->rank ? window->free_slots[window->slots - window->owned[owner]]
                                        : PT_NO_SLOT;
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

/* In reverse, so that the slots are taken again in the same order, which suits the cache. */
static void drop_leading(pt_window *window, size_t count)
{
    for (size_t position = count; position-- > 0;) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        if (pt_chunk_is_local(chunk)) {
            window->free_slots[window->slots - window->owned[chunk->owner]] = chunk->slot;
        }
        window->owned[chunk->owner]--;
    }
    window->first = (window->first + count) % window->capacity;
    window->count -= count;
    window->solved -= pt_size_min(count, window->solved);
}

void pt_window_retire(pt_window *window, size_t count)
{
    const pt_chunk *last = pt_window_chunk(window, count - 1);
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

paratime_status pt_window_failure(const pt_window *window, size_t position, const char *activity,
                                  pt_outcome outcome)
{
    const pt_chunk *chunk = pt_window_chunk(window, position);
    char where[PT_MESSAGE_SIZE / 2];
    snprintf(where, sizeof where, "%s, chunk %zu (t = %.15g to %.15g)", activity,
             window->retired + position + 1, chunk->t0, chunk->t1);
    return pt_outcome_status(outcome, where);
}
