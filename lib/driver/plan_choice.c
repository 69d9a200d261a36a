#include "driver/plan_choice.h"

#include "base/memory.h"

/* The patience doubles with each failure, up to where trials cost a negligible 0.3%. */
static const double max_patience = 320;

/* A serial chunk has at least this many times the work of its overhead and its start, which then
 * cost 1%. */
static const double serial_over_overhead = 100;

/* The iterations for each chunk if every other one needs a correction. */
static const double half_corrected = 1.5;

size_t pt_serial_cells(const pt_planner *planner)
{
    const pt_plan_input *input = &planner->space.input;
    const double start = pt_work_weight(input, input->fine.implicit) * input->fine.start_work;
    return pt_whole_cells(&planner->space, serial_over_overhead * (pt_overhead(input, 1) + start) /
                                               planner->model.cell_work);
}

void pt_step_serially(pt_planner *planner, pt_serial_reason reason)
{
    /* Even a trial that lost nothing is not worth repeating after every chunk. */
    const double lost = fmax(planner->loss - planner->loss_before,
                             pt_whole_run(planner) / max_patience / PT_FIRST_PATIENCE);
    planner->phase = PT_PHASE_SERIAL;
    planner->reason = reason;
    planner->start_over = true;
    planner->plan.window = planner->intake = 1;
    planner->plan.cells = pt_serial_cells(planner);
    planner->serial_work_left = planner->patience * lost;
    planner->patience = fmin(2 * planner->patience, max_patience);
}

void pt_iterate_with(pt_planner *planner, const pt_plan *plan)
{
    planner->phase = PT_PHASE_ITERATING;
    planner->plan = *plan;
    planner->iterations = pt_predict_rest(planner, plan).iterations_per_chunk;
    planner->loss += pt_preparation_time(&planner->space.input, &planner->model, plan);
    planner->model.prepared = *plan;
    planner->trial = (pt_batch_stats){0};
    planner->loss_before_trial = planner->loss;
    /* Where guesses mostly pass as they are, half a window would be half a batch. */
    const bool needs_correction =
        planner->iterations >= half_corrected || planner->model.error_factor == 0;
    planner->intake = needs_correction && plan->halves ? plan->window / 2 + 1 : plan->window;
}

void pt_begin_trials(pt_planner *planner)
{
    if (planner->space.input.fine.step == 0) {
        planner->space.input.run_work = pt_whole_run(planner);
    }
    pt_forget_jumps(&planner->model);
    planner->loss_before = planner->loss;
    planner->batches_tried = planner->batches_in_window = 0;
    planner->trial_windows = 1;
    planner->gains_clearly = planner->has_gained = false;
    const double max_risk = fmin(PT_BLIND_RISK * pt_whole_run(planner), pt_allowance(planner));
    const pt_plan_space space = pt_first_trial_space(&planner->space);
    const pt_plan plan =
        pt_first_plan(&space, &planner->model, &planner->plan, planner->cells_left, max_risk);
    if (pt_may_step_serially(planner) && plan.window == 1) {
        const bool costly = !planner->space.input.chooses_coarse &&
                            pt_coarse_time(&planner->space.input, &planner->model, &plan, false) >
                                (double)plan.cells * planner->model.cell_work;
        pt_step_serially(planner, costly                             ? PT_SERIAL_COSTLY_COARSE
                                  : planner->reason != PT_NOT_SERIAL ? planner->reason
                                                                     : PT_SERIAL_SHORT_RUN);
    } else if (planner->space.input.chooses_coarse && plan.window > 1) {
        planner->phase = PT_PHASE_REHEARSAL;
    } else if (pt_may_step_serially(planner) && !pt_could_gain(planner, &plan)) {
        pt_step_serially(planner, PT_SERIAL_COSTLY_COARSE);
    } else {
        pt_iterate_with(planner, &plan);
    }
}
