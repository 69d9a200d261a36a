/* Fits the cost model to what iterations have shown. Pure functions. */
#ifndef PT_DRIVER_CALIBRATION_H
#define PT_DRIVER_CALIBRATION_H

#include "driver/batch_stats.h"
#include "driver/plan_search.h"

/* The model before anything has run, from the propagators' traits. It supposes perfect guesses. */
pt_cost_model pt_initial_model(const pt_plan_space *space);

/* Forgets what the model has seen of the jumps, and keeps what it has seen of the work. */
void pt_forget_jumps(pt_cost_model *model);

/* The batch, with assumptions for the work that a propagator does not count. */
pt_batch_stats pt_complete_stats(const pt_plan_input *input, pt_batch_stats batch);

void pt_add_stats(pt_batch_stats *sum, const pt_batch_stats *batch);

/* Updates the fine propagator's cost. */
void pt_fit_fine_work(const pt_plan_input *input, pt_cost_model *model,
                      const pt_batch_stats *stats);

/* The time of those batches, over what it would be if their chunks cost the same. It is 1 for fixed
 * steps. */
double pt_imbalance(const pt_plan_input *input, const pt_batch_stats *stats);

/* The mismatch that goes with a first jump of `excess` tolerances and that `relative` size. */
double pt_guess_mismatch(double excess, double relative);

/* The directions that the secant correction may be expected to need; 0 unless the problem is
 * declared linear. */
double pt_guess_directions(const pt_plan_input *input, bool diffusive);

/* Updates all that a `trial` of the plan has shown. If it is `complete`, it has also shown how many
 * iterations a chunk takes. */
void pt_fit_trial(const pt_plan_space *space, pt_cost_model *model, const pt_plan *plan,
                  const pt_batch_stats *trial, bool complete);

#endif
