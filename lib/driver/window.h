/* The chunks in flight. Every rank knows their times and owners; only the owner holds a chunk's
 * states, from the moment it enters until it retires. */
#ifndef PT_DRIVER_WINDOW_H
#define PT_DRIVER_WINDOW_H

#include "base/grid.h"
#include "base/memory.h"
#include "base/outcome.h"
#include "base/vector.h"
#include "driver/group.h"

/* The states of chunk n, which runs from boundary n - 1 to boundary n. */
typedef struct pt_states {
    double *start, *previous_start; /* U_(n-1) in this batch and in the one before */
    double *fine, *previous_fine;   /* F of each */
    double *coarse;                 /* G of the latest start, if has_coarse */
    double *end;                    /* U_n: the next chunk's start */
    bool has_coarse;
    bool guessed; /* whether the user has been asked for `end` */

    double *samples; /* room for `sample_capacity` states of output */
    size_t sample_capacity;
    bool sampled;        /* whether they have been made from this `start`, */
    pt_outcome sampling; /* and how that went */
} pt_states;

typedef struct pt_chunk {
    double t0, t1;
    size_t end_cell; /* the point of the grid at t1 */
    size_t owner;
    size_t solves;     /* the batches that it has been through */
    double fine_work;  /* in the last of them */
    double start_size; /* likewise */
    pt_states *states; /* NULL on other ranks */
} pt_chunk;

typedef struct pt_window {
    pt_grid grid; /* chunks are whole numbers of its cells */
    size_t dim;
    size_t rank, ranks;

    /* Where the accepted solution ends. Only `head_owner` has the state. */
    size_t retired;
    size_t head_cell;
    double head_time;
    double *head;
    size_t head_owner;

    size_t count;        /* chunks after the head */
    size_t solved;       /* the leading ones whose last fine solve stands */
    size_t reached_cell; /* the furthest that any chunk has ended */

    pt_chunk *ring;
    size_t capacity, first;
    size_t *held; /* by each rank */
    size_t last_owner;

    pt_states *states;
    pt_states **unused; /* a stack of local_capacity - held[rank] */
    size_t local_capacity;
    double *values;
} pt_window;

/* Fills the zeroed `window`, for at most `capacity` chunks at once. */
paratime_status pt_window_open(pt_window *window, pt_grid grid, size_t capacity, size_t dim,
                               const double *u0, const pt_group *time);
void pt_window_close(pt_window *window);

/* The chunk at `position` 0..count - 1. */
static inline pt_chunk *pt_window_chunk(const pt_window *window, size_t position)
{
    const size_t slot = window->first + position;
    return &window->ring[slot < window->capacity ? slot : slot - window->capacity];
}

/* pt_claim for the states of a chunk, if there is one at `position` and they are short. */
static inline void pt_window_claim(const pt_window *window, size_t position)
{
    if (position < window->count && window->dim < PT_SHORT_VECTOR) {
        const pt_states *states = pt_window_chunk(window, position)->states;
        if (states != NULL) {
            pt_claim(states->start < states->previous_start ? states->start
                                                            : states->previous_start,
                     6 * window->dim * sizeof(double));
        }
    }
}

static inline bool pt_window_is_done(const pt_window *window)
{
    return window->head_cell == window->grid.cells;
}

/* Adds chunks of `cells` at the far end, until there are `count` or the span is used up. */
void pt_window_extend(pt_window *window, size_t count, size_t cells);

/* Moves the head to the fine end of the first `count` >= 1 chunks, which are solved. */
void pt_window_retire(pt_window *window, size_t count);

/* The status of what `activity` met in the chunk at `position`, with a message that names it. */
paratime_status pt_chunk_status(const pt_window *window, size_t position, const char *activity,
                                pt_outcome outcome);

/* Drops every chunk after the head. */
void pt_window_clear(pt_window *window);

#endif
