#include "driver/planner.h"

#include "base/memory.h"
#include "driver/plan_choice.h"

/* The share of the whole run's serial work that a rehearsal's coarse solves may take. It is a fifth
 * of what all trials may lose. */
static const double rehearsal_share = 0.02;

/* Without a fixed step, the first chunk is this part of the span: two of plan_trial.c's sizing
 * steps short of the whole. */
static const double first_sizing_part = 1.0 / 4096;

/* A rehearsal is over at most this many fine steps, and this part of the span. Its fine solve is
 * then less than one iteration, and the coarse steps that it can try are those that won the
 * searches by hand. */
static const double max_rehearsal_steps = 256;
static const double max_rehearsal_part = 1.0 / 128;

/* After a rehearsal, the coarse step may be this many times those that it tried: its four
 * halvings again. */
static const double max_rehearsed_step_change = 16;

bool pt_planner_adapts(const pt_planner *planner)
{
    return pt_sets_chunks_or_window(planner) ||
           (planner->space.input.chooses_coarse && planner->space.capacity > 1);
}

bool pt_planner_never_iterates(const pt_planner *planner)
{
    return isinf(planner->serial_work_left);
}

bool pt_planner_is_classic(const pt_planner *planner)
{
    return !pt_sets_chunks_or_window(planner) &&
           planner->space.capacity * planner->space.quantum >= planner->space.grid.cells;
}

pt_planner pt_planner_make(const pt_plan_input *input)
{
    pt_planner planner = {.space = pt_plan_space_make(input),
                          .patience = PT_FIRST_PATIENCE,
                          .longest_explicit_step = INFINITY};
    const pt_grid *grid = &planner.space.grid;
    planner.cells_left = grid->cells;
    planner.plan = (pt_plan){.window = 1, .cells = 1};
    planner.intake = 1;
    if (grid->cells == 0) {
        return planner;
    }
    planner.plan.coarse_step = input->coarse.step / fabs(grid->width);
    planner.space.input.run_work =
        input->fine.counts_work && input->fine.step > 0
            ? input->fine.step_work * fabs(grid->t1 - grid->t0) / input->fine.step
            : INFINITY;
    planner.model = pt_initial_model(&planner.space);
    const bool cost_is_known = input->fine.step > 0 || !input->fine.counts_work;
    const bool alone =
        pt_may_step_serially(&planner) && input->workers == 1 && !pt_has_lanes(input);
    if (input->one_crossing || alone) {
        pt_step_serially(&planner, alone ? PT_SERIAL_ONE_WORKER : PT_SERIAL_NO_JUMPS);
        planner.serial_work_left = INFINITY;
    }
    if (!cost_is_known && input->chunks == PARATIME_AUTO) {
        planner.phase = PT_PHASE_SIZING;
        planner.plan.cells =
            pt_whole_cells(&planner.space, first_sizing_part * (double)grid->cells);
    } else if (planner.phase != PT_PHASE_SERIAL) {
        pt_begin_trials(&planner);
    }
    /* The rest of the span only gets shorter, so what is not worth a trial now never will be. */
    if (alone || (planner.phase == PT_PHASE_SERIAL && cost_is_known)) {
        planner.serial_work_left = INFINITY;
        planner.space.capacity = 1;
    }
    return planner;
}

size_t pt_planner_fill(const pt_planner *planner, size_t held)
{
    const pt_plan *plan = &planner->plan;
    /* The last window has no later batches to make up for an extra one. */
    const bool last = pt_divide_up(planner->cells_left, plan->cells) <= plan->window;
    return last ? plan->window : pt_size_min(plan->window, held + planner->intake);
}

double pt_planner_arrival_ratio(const pt_planner *planner)
{
    const pt_plan_input *input = &planner->space.input;
    return pt_coarse_time(input, &planner->model, &planner->plan, false) /
           ((double)planner->plan.cells * planner->model.cell_work) * input->fine.lane_gain;
}

/* Only step-size control heeds a limit. What Newton's method loses on a guess is counted
 * afterwards. */
double pt_planner_guess_limit(const pt_planner *planner)
{
    const pt_plan_input *input = &planner->space.input;
    if (!pt_may_step_serially(planner) || input->fine.step > 0 || planner->work_done == 0) {
        return INFINITY;
    }
    const double expected =
        planner->model.imbalance * (double)planner->plan.cells * planner->model.cell_work;
    const double risk = fmax(expected, pt_overdraft(planner));
    return input->fine.start_work + (expected + risk) / pt_work_weight(input, input->fine.implicit);
}

/* ---- Rehearsals. ---- */

/* A rehearsal runs on one worker, while the gain to be had grows about like the root of their
 * number.
 */
static double rehearsal_budget(const pt_planner *planner)
{
    return rehearsal_share * pt_whole_run(planner) /
           fmax(1, sqrt((double)planner->space.input.workers / 2));
}

pt_rehearsal_task pt_planner_rehearsal(const pt_planner *planner)
{
    const pt_plan_input *input = &planner->space.input;
    const double step_time = pt_work_weight(input, input->fine.implicit) * input->fine.step_work;
    const bool cost_is_known = input->fine.step > 0 || planner->work_done > 0;
    const double steps_allow =
        cost_is_known ? max_rehearsal_steps * step_time / planner->model.cell_work : INFINITY;
    const double cells = fmin(steps_allow, max_rehearsal_part * (double)planner->space.grid.cells);
    /* Where the user has set the window there must be a coarse propagator, whatever it costs to
     * find. */
    return (pt_rehearsal_task){fmin(cells, (double)planner->cells_left),
                               pt_may_step_serially(planner) ? rehearsal_budget(planner) : INFINITY,
                               rehearsal_share * pt_whole_run(planner),
                               planner->longest_explicit_step};
}

/* The first that is usable. Failing that, the first whose step no stability limits, if the
 * rehearsal has got as far. */
static size_t first_method(const pt_cost_model *model)
{
    size_t fallback = 0;
    for (size_t method = 0; method < PT_MAX_COARSE_METHODS; method++) {
        if (model->methods[method].usable) {
            return method;
        }
        fallback = fallback == 0 && model->methods[method].implicit ? method : fallback;
    }
    return fallback;
}

void pt_planner_rehearsed(pt_planner *planner, const pt_rehearsal_result *result)
{
    pt_cost_model *model = &planner->model;
    const pt_batch_stats fine = {
        .solves = 1, .cells = pt_planner_rehearsal(planner).cells, .fine_work = result->fine_work};
    if (planner->space.input.fine.step == 0 && planner->work_done == 0) {
        pt_fit_fine_work(&planner->space.input, model, &fine);
    }
    memcpy(model->methods, result->methods, sizeof model->methods);
    model->error_factor = 1;
    model->error_floor = result->error_floor;
    model->mismatch = result->mismatch;
    model->diffusive = result->diffusive;
    model->directions = pt_guess_directions(&planner->space.input, result->diffusive);
    planner->loss += result->time;

    pt_plan plan = {.method = first_method(model)};
    plan.coarse_step =
        fmin(model->methods[plan.method].error_step, model->methods[plan.method].longest_step);
    plan = pt_first_plan(&planner->space, model, &plan, planner->cells_left, INFINITY);
    const pt_search_limits limits = {model->methods[plan.method].implicit ? PT_MAX_DAMPED_GROWTH
                                                                          : 2 * PT_MAX_GROWTH,
                                     max_rehearsed_step_change, INFINITY, pt_overdraft(planner)};
    plan = pt_best_plan(&planner->space, model, &plan, planner->cells_left, limits);
    const bool usable = model->methods[plan.method].usable &&
                        plan.coarse_step >= model->methods[plan.method].shortest_step;
    if (pt_may_step_serially(planner) &&
        !(usable && pt_gains(planner, pt_time_of_rest(planner, &plan)))) {
        const bool tried = model->methods[0].step_work < rehearsal_budget(planner);
        pt_step_serially(planner, !tried ? PT_SERIAL_SHORT_RUN
                                  : usable && pt_could_gain(planner, &plan)
                                      ? PT_SERIAL_POOR_COARSE
                                      : PT_SERIAL_COSTLY_COARSE);
    } else {
        pt_iterate_with(planner, &plan);
    }
}
