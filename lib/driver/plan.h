/* Plans, and what they are made from. Lengths of time are in cells of the grid, and costs in work:
 * evaluations of one equation. */
#ifndef PT_DRIVER_PLAN_H
#define PT_DRIVER_PLAN_H

#include <paratime/solver.h>

#include "base/grid.h"
#include "propagator/propagator.h"

enum {
    /* Bounds the memory of a huge automatic window. */
    PT_MAX_WINDOW = 1 << 16,
    /* A level that the planner adds crosses this many intervals of the one below at once. */
    PT_LEVEL_FACTOR = 4,
    /* That many leave 16 intervals of the widest window. */
    PT_MAX_PLANNED_LEVELS = 6,
};

/* What is known before a solve. It is the same on every rank. */
typedef struct pt_plan_input {
    double t0, t1;
    size_t chunks, window; /* the user's; either may be PARATIME_AUTO */
    double chunk_length;   /* if not 0, automatic chunks keep this length, to a fine step */
    pt_traits fine;
    pt_traits coarse;    /* unless it is chosen */
    bool chooses_coarse; /* whether the library builds the coarse propagator */
    bool may_add_levels; /* to that propagator */
    bool may_correct;    /* with the secant correction */
    bool linear;         /* whether the problem is declared so */
    size_t dim;
    double run_work;   /* of the whole serial run; the planner keeps this up to date */
    size_t workers;    /* over all ranks */
    bool one_crossing; /* whether the chunks are the serial pieces of one crossing of the span */
    bool retires_by_jumps;    /* as in pt_criterion_ops */
    double testing_solves;    /* the fine solves that the criterion takes for each chunk */
    double derivative_solves; /* the further ones that a correction takes in each iteration */
    bool tests_updates;       /* as in pt_criterion_ops */
} pt_plan_input;

/* Whether a worker gains by advancing several chunks at once. */
static inline bool pt_has_lanes(const pt_plan_input *input)
{
    return input->fine.lane_gain > 1;
}

typedef struct pt_plan {
    size_t window; /* in chunks; 1 steps serially */
    size_t cells;  /* of a chunk */
    bool halves;   /* whether half a window enters at a time, while guesses need correcting */
    /* Which coarse method, and its longest step. A step of 0 is for one that has none. */
    size_t method;
    double coarse_step;
    size_t levels; /* of MGRIT above the coarse propagator, with the same method */
    bool secant;   /* whether Parareal's update has the secant correction; never with levels */
} pt_plan;

/* Whether they differ in how the starts of the chunks are found. */
static inline bool pt_coarse_plans_differ(const pt_plan *a, const pt_plan *b)
{
    return a->method != b->method || a->coarse_step != b->coarse_step || a->levels != b->levels ||
           a->secant != b->secant;
}

static inline bool pt_plans_differ(const pt_plan *a, const pt_plan *b)
{
    return a->window != b->window || a->cells != b->cells || pt_coarse_plans_differ(a, b);
}

/* The coarse steps across that many cells; the cells, if the coarse propagator has no step. The
 * rounding of a step that divides them adds none. */
static inline double pt_coarse_steps_across(const pt_plan *plan, double cells)
{
    const double below_rounding = 1 - 1e-9;
    return plan->coarse_step > 0 ? ceil(cells / plan->coarse_step * below_rounding) : cells;
}

static inline double pt_coarse_steps(const pt_plan *plan)
{
    return pt_coarse_steps_across(plan, (double)plan->cells);
}

/* Why a solve steps serially. */
typedef enum pt_serial_reason {
    PT_NOT_SERIAL,
    PT_SERIAL_NO_JUMPS,      /* the criterion allows none */
    PT_SERIAL_ONE_WORKER,    /* and no gain from lanes */
    PT_SERIAL_SHORT_RUN,     /* a trial would cost too much of it */
    PT_SERIAL_COSTLY_COARSE, /* even perfect guesses would not pay for it */
    PT_SERIAL_POOR_COARSE,   /* it would take too many iterations */
} pt_serial_reason;

#endif
