/* Finds the plan that the cost model likes best. Pure functions. */
#ifndef PT_DRIVER_PLAN_SEARCH_H
#define PT_DRIVER_PLAN_SEARCH_H

#include "driver/cost_model.h"

/* A plan may be this slow beside serial stepping by the cautious reckoning. */
#define PT_LEAST_SPEED 0.8

/* The plans that there are to choose from. */
typedef struct pt_plan_space {
    pt_plan_input input;
    pt_grid grid;
    size_t capacity; /* no window is wider */
    size_t quantum;  /* chunks are multiples of this many cells */
} pt_plan_space;

pt_plan_space pt_plan_space_make(const pt_plan_input *input);

/* The plans for a trial that has only to show the jumps. The lanes of two workers are enough for
 * that.
 */
pt_plan_space pt_first_trial_space(const pt_plan_space *space);

/* At least `cells`, and a whole number of quanta. */
size_t pt_whole_cells(const pt_plan_space *space, double cells);

/* A plan to try when nothing is known of the jumps: `like`'s coarse propagator on the shortest
 * chunks that are worth their overhead, in the widest window whose risk is at most `max_risk`. The
 * window is 1 if there is none, unless the user has set it. */
pt_plan pt_first_plan(const pt_plan_space *space, const pt_cost_model *model, const pt_plan *like,
                      size_t cells_left, double max_risk);

/* How far a search may go from the present plan, since the model holds only near what it has seen.
 */
typedef struct pt_search_limits {
    double longer_chunks;  /* as a factor */
    double longer_step;    /* likewise */
    double longest_window; /* in cells */
    double max_risk;
} pt_search_limits;

/* The fastest plan within the limits, which is `present` unless another is clearly faster. */
pt_plan pt_best_plan(const pt_plan_space *space, const pt_cost_model *model, const pt_plan *present,
                     size_t cells_left, pt_search_limits limits);

/* The time by which plans are compared: the predicted one, unless lanes that gain little would make
 * the plan much slower than stepping serially. */
double pt_plan_time(const pt_cost_model *model, const pt_prediction *prediction, size_t cells_left);

#endif
