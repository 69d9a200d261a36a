/* Predicts how long a plan takes, from counted work and from how the jumps have behaved. Pure
 * functions.
 *
 * A chunk's first jump is the coarse propagator's error over it. Each correction multiplies that by
 * the mismatch |DF - DG| of a chunk, and by how far errors pile up along the window. The iterations
 * that a chunk needs are those that bring the jump down to the tolerance. */
#ifndef PT_DRIVER_COST_MODEL_H
#define PT_DRIVER_COST_MODEL_H

#include "driver/plan.h"

enum {
    PT_MAX_COARSE_METHODS = 5,
    /* Exponents are cut to this, so that products of a few growth factors stay finite. */
    PT_MAX_LOG_GROWTH = 100,
};

/* One coarse method. A coarse propagator of the user's is one of order 0, whose step stays. */
typedef struct pt_coarse_model {
    bool usable;
    bool implicit;
    double step_work;     /* for each step, or for each cell if it has no step */
    double start_work;    /* for each chunk */
    double kept_work;     /* once for each step size */
    double shortest_step; /* that is worth taking */
    double longest_step;  /* that is thought to be stable */
    /* With a step H, its error over a cell is error (H / error_step)^order tolerances. */
    double error, error_step, order;
} pt_coarse_model;

typedef struct pt_cost_model {
    double cell_work; /* of the fine propagator */
    double imbalance; /* on a fine batch, for waiting on its costliest chunk */
    pt_coarse_model methods[PT_MAX_COARSE_METHODS];

    pt_plan prepared; /* the plan whose coarse step has had its kept_work */

    double error_factor; /* on every method's error; 0 for perfect guesses */
    double error_floor;  /* the fine propagator's own over a cell, which no coarse step removes */
    double mismatch;     /* |DF - DG| of a short chunk, over its first jump in tolerances */
    bool mismatch_seen;  /* whether corrections have shown that; otherwise it is a guess */
    double growth_rate;  /* of errors, for each cell; negative if they decay */
    double growth_time;  /* over which that was seen, with older trials counting less */
    double horizon; /* the cells beyond which a window gains nothing under chaos; 0 if not seen */
    double seen_cells;                  /* the length of the chunks on which those were seen */
    double last_error, last_step_error; /* of the latest trial: seen, and by pt_step_error */
    double bias; /* on the jumps after a correction: what makes the model fit the last trial */
    /* The iterations that trials with levels, and with the secant correction, took beyond the
     * model's. */
    double more_with_levels, more_with_secant;
    bool diffusive;    /* whether the fastest modes decay without turning */
    double directions; /* that the secant correction needs for a linear problem */
} pt_cost_model;

typedef struct pt_prediction {
    double iterations_per_chunk;
    double time;     /* of the rest of the span */
    double cautious; /* the same, if lanes gain as little, and linear algebra costs as much, as they
                        may */
    double risk;     /* what one iteration loses against serial stepping if it retires one chunk */
    double work; /* for each cell: the time of all its solves, in full lanes, with their overhead */
} pt_prediction;

/* The workers that a batch of that many chunks has a vector of lanes for. */
size_t pt_busy_workers(const pt_plan_input *input, size_t chunks);

/* What the library's own work on one iteration over that many chunks takes. */
double pt_overhead(const pt_plan_input *input, size_t chunks);

/* Whether a last window that will take that `time` leaves a search anything to gain. */
bool pt_is_worth_a_search(const pt_plan_input *input, double time);

/* The time of an iteration whose `chunks` take that work between them. With `cautious`, the lanes
 * gain as little as they may. */
double pt_iteration_time(const pt_plan_input *input, size_t chunks, double fine_work,
                         double coarse_time, bool cautious);

/* The time that a unit of counted work takes, where an explicit method's takes 1. */
double pt_work_weight(const pt_plan_input *input, bool implicit);

/* The same for the coarse propagator. */
double pt_coarse_weight(const pt_plan_input *input, bool implicit, bool cautious);

/* The time of one chunk's coarse solve. */
double pt_coarse_time(const pt_plan_input *input, const pt_cost_model *model, const pt_plan *plan,
                      bool cautious);

/* The levels that a window of that many chunks has room for. */
size_t pt_levels_for(size_t window);

/* The coarse solves of an iteration that must follow each other. */
double pt_coarse_path(const pt_plan_input *input, const pt_plan *plan);

/* What the plan's levels or correction add to the time of an iteration on `chunks`, beyond its
 * coarse solves. With `cautious`, f is cheap however short that makes the run. */
double pt_addition_time(const pt_plan_input *input, const pt_cost_model *model, const pt_plan *plan,
                        size_t chunks, bool cautious);

/* The time that the coarse propagator takes to get ready for the plan's step. */
double pt_preparation_time(const pt_plan_input *input, const pt_cost_model *model,
                           const pt_plan *plan);

/* The part of the first jump of a one-cell chunk, in tolerances, that follows the coarse step,
 * before `error_factor`. */
double pt_step_error(const pt_cost_model *model, const pt_plan *plan);

/* The sum over `cells` of an error of 1 in each, as it has grown or decayed by their end. */
double pt_accumulated(const pt_cost_model *model, double cells);

/* The iterations that a chunk stays in the window, as a mean. */
double pt_predict_iterations(const pt_plan_input *input, const pt_cost_model *model,
                             const pt_plan *plan);

pt_prediction pt_predict(const pt_plan_input *input, const pt_cost_model *model,
                         const pt_plan *plan, size_t cells_left);

#endif
