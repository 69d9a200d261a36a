#include "driver/plan_state.h"

/* Trials may lose this share of the whole run's serial work, which leaves room for the model's
 * errors above a speed of 0.8. */
static const double max_loss = 0.1;

/* Filling the window looks like a loss, and in a short run a large one. So a plan that is predicted
 * to gain clearly may lose this many times as much. */
static const double clear_gain_credit = 2.5;

/* A predicted gain below this is within the model's error. */
static const double min_gain = 1.1;

double pt_serial_time_left(const pt_planner *planner)
{
    return (double)planner->cells_left * planner->model.cell_work;
}

double pt_whole_run(const pt_planner *planner)
{
    return planner->work_done + pt_serial_time_left(planner);
}

double pt_allowance(const pt_planner *planner)
{
    return max_loss * pt_whole_run(planner) + planner->work_done / PT_FIRST_PATIENCE / 2 -
           planner->loss;
}

double pt_overdraft(const pt_planner *planner)
{
    return pt_allowance(planner) + (clear_gain_credit - 1) * max_loss * pt_whole_run(planner);
}

pt_prediction pt_predict_rest(const pt_planner *planner, const pt_plan *plan)
{
    return pt_predict(&planner->space.input, &planner->model, plan, planner->cells_left);
}

bool pt_gains(const pt_planner *planner, double time)
{
    return min_gain * time <= pt_serial_time_left(planner);
}

double pt_time_of_rest(const pt_planner *planner, const pt_plan *plan)
{
    const pt_prediction prediction = pt_predict_rest(planner, plan);
    return pt_plan_time(&planner->model, &prediction, planner->cells_left);
}

bool pt_could_gain(const pt_planner *planner, const pt_plan *plan)
{
    pt_planner ideal = *planner;
    pt_forget_jumps(&ideal.model);
    if (pt_gains(&ideal, pt_time_of_rest(&ideal, plan))) {
        return true;
    }
    const pt_search_limits limits = {PT_MAX_DAMPED_GROWTH, PT_MAX_STEP_CHANGE, INFINITY, INFINITY};
    const pt_plan best = pt_best_plan(&ideal.space, &ideal.model, plan, ideal.cells_left, limits);
    return pt_gains(&ideal, pt_time_of_rest(&ideal, &best));
}
