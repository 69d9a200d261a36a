/* Plans, and what they are made from. Lengths of time are in cells of the grid, and costs in work:
 * evaluations of one equation. */
#ifndef PT_DRIVER_PLAN_H
#define PT_DRIVER_PLAN_H

#include <paratime/solver.h>

#include "base/grid.h"
#include "propagator/propagator.h"

enum {
    /* Bounds the memory of a huge automatic window. */
    PT_MAX_WINDOW = 1 << 16
};

/* What is known before a solve. It is the same on every rank. */
typedef struct pt_plan_input {
    double t0, t1;
    size_t chunks, window; /* the user's; either may be PARATIME_AUTO */
    double chunk_length;   /* if not 0, automatic chunks keep this length, to a fine step */
    pt_traits fine;
    pt_traits coarse;    /* unless it is chosen */
    bool chooses_coarse; /* whether the library builds the coarse propagator */
    size_t dim;
    double run_work;   /* of the whole serial run; the planner keeps this up to date */
    size_t workers;    /* over all ranks */
    bool one_crossing; /* whether the chunks are the serial pieces of one crossing of the span */
    bool retires_by_jumps;    /* as in pt_criterion_ops */
    double testing_solves;    /* the fine solves that the criterion takes for each chunk */
    double derivative_solves; /* the further ones that a correction takes in each iteration */
    bool tests_updates;       /* as in pt_criterion_ops */
} pt_plan_input;

typedef struct pt_plan {
    size_t window; /* in chunks; 1 steps serially */
    size_t cells;  /* of a chunk */
    bool halves;   /* whether half a window enters at a time, while guesses need correcting */
    /* Which coarse method, and its longest step. A step of 0 is for one that has none. */
    size_t method;
    double coarse_step;
} pt_plan;

static inline bool pt_plans_differ(const pt_plan *a, const pt_plan *b)
{
    return a->window != b->window || a->cells != b->cells || a->method != b->method ||
           a->coarse_step != b->coarse_step;
}

/* The coarse steps in a chunk; its cells, if the coarse propagator has no step. */
static inline double pt_coarse_steps(const pt_plan *plan)
{
    return plan->coarse_step > 0 ? ceil((double)plan->cells / plan->coarse_step * (1 - 1e-9))
                                 : (double)plan->cells;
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
