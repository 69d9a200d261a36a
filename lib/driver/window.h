/* The chunks that are being iterated: their times, their owners, and their slots.
 *
 * Every rank has the same window. It holds no states. A chunk of this rank has a slot from the
 * moment it enters until it retires, and whoever needs arrays for a chunk keeps them by slot.
 *
 * A chunk's position counts from the head, 0 first, so positions are valid only until the window
 * moves. */
#ifndef PT_DRIVER_WINDOW_H
#define PT_DRIVER_WINDOW_H

#include <stdint.h>

#include "base/grid.h"
#include "base/outcome.h"

#define PT_NO_SLOT SIZE_MAX

typedef struct pt_chunk {
    double t0, t1;
    size_t end_cell; /* the point of the grid at t1 */
    size_t owner;    /* the time rank that holds its states */
    size_t slot;     /* PT_NO_SLOT on other ranks */
    size_t solves;   /* the iterations in which it was solved */

    /* From the last of those iterations. */
    double fine_work;  /* of its fine solve */
    double start_size; /* the norm of its start */
    double start_jump; /* the distance from the fine end of the chunk before to its start */
} pt_chunk;

typedef struct pt_window {
    pt_grid grid;       /* chunks are whole numbers of its cells */
    size_t rank, ranks; /* in time */
    bool classic;       /* whether it holds every chunk of the span from the start */

    /* The head: the boundary at which the accepted solution ends. */
    size_t retired; /* the chunks before it */
    size_t head_cell;
    double head_time;
    size_t head_owner; /* the rank that has the state there */

    size_t count;  /* of chunks after the head */
    size_t solved; /* how many leading ones were solved in the last iteration */

    pt_chunk *ring;
    size_t capacity;   /* of the ring */
    size_t first;      /* the index in the ring of position 0 */
    size_t *owned;     /* how many chunks each rank has */
    size_t last_owner; /* of the chunk that entered last */

    size_t slots;       /* on each rank; they are numbered from 0 */
    size_t *free_slots; /* a stack of slots - owned[rank] */
} pt_window;

/* Fills the zeroed `window`, for at most `capacity` chunks at once. */
paratime_status pt_window_open(pt_window *window, pt_grid grid, size_t capacity, bool classic,
                               size_t rank, size_t ranks);
void pt_window_close(pt_window *window);

/* The chunk at `position` 0..count - 1. */
static inline pt_chunk *pt_window_chunk(const pt_window *window, size_t position)
{
    const size_t index = window->first + position;
    return &window->ring[index < window->capacity ? index : index - window->capacity];
}

static inline bool pt_chunk_is_local(const pt_chunk *chunk)
{
    return chunk->slot != PT_NO_SLOT;
}

static inline bool pt_window_is_done(const pt_window *window)
{
    return window->head_cell == window->grid.cells;
}

/* Adds chunks of `cells` at the far end, until there are `count` or the span is used up. */
void pt_window_extend(pt_window *window, size_t count, size_t cells);

/* Moves the head to the end of the first `count` >= 1 chunks. */
void pt_window_retire(pt_window *window, size_t count);

/* Drops every chunk after the head. */
void pt_window_clear(pt_window *window);

/* The status of an `outcome` in the chunk at `position`. The message names the `activity`, such as
 * "fine solve", and the chunk. */
paratime_status pt_window_failure(const pt_window *window, size_t position, const char *activity,
                                  pt_outcome outcome);

#endif
