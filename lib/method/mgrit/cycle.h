/* MGRIT's levels from 1 up, which compute the starts of the window's chunks. mgrit.h has the terms.
 */
#ifndef PT_METHOD_MGRIT_CYCLE_H
#define PT_METHOD_MGRIT_CYCLE_H

#include "method/mgrit/schedule.h"

/* A point of a level, and the interval from it to the next. Its chunk's owner has its states. */
typedef struct pt_point {
    size_t position;       /* of the chunk that starts there */
    size_t finer;          /* its index among the points of the level below */
    double *start, *end;   /* the chunk's `start` and `next_start`; NULL on other ranks */
    double *target, *base; /* NULL on other ranks */
} pt_point;

typedef struct pt_level {
    size_t stride; /* in chunks, from one point to the next */
    char name[24]; /* for messages */
    pt_steppers steppers;
    double *states;   /* behind `target` and `base`, above level 1 */
    pt_point *points; /* of the present cycle */
    size_t count;     /* of those */
} pt_level;

typedef struct pt_hierarchy {
    const pt_method *method;
    pt_schedule *schedule;
    paratime_relaxation relaxation;
    paratime_cycle cycle;
    pt_level *levels; /* from level 1 */
    size_t count;     /* of the levels that the window is wide enough for */
    bool *guessed;    /* by slot: whether `next_start` holds the user's guess */

    /* The present cycle. */
    pt_level *coarsest;
    bool predicts;  /* whether a step is the propagator alone, as in the first guess */
    size_t *active; /* the points from which the next batch steps */
    size_t active_count;
} pt_hierarchy;

/* Fills the zeroed `hierarchy`, which the caller closes even after a failure. The levels, the
 * relaxation and the cycle are those of `settings`. */
paratime_status pt_hierarchy_open(pt_hierarchy *hierarchy, const pt_method *method,
                                  const pt_settings *settings, pt_schedule *schedule);
void pt_hierarchy_close(pt_hierarchy *hierarchy);

/* One cycle, for the starts at positions 1 to `last`. The chunks before `last` have a
 * `previous_end`, and the `coarse_end` of their `previous_start`. That is also their `start`, but
 * for the first, which starts from the head. */
void pt_hierarchy_correct(pt_hierarchy *hierarchy, size_t last);

/* The first guess of the starts after position `first`, from the start there. */
void pt_hierarchy_predict(pt_hierarchy *hierarchy, size_t first);

#endif
