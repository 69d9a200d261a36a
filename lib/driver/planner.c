#include "driver/planner.h"

#include "base/memory.h"

/* Shares of the whole run's serial work. An iteration may risk the first while nothing is known of
 * the jumps, and the second only to see a correction. A rehearsal's coarse solves may take the
 * third. */
static const double blind_risk = 0.05;
static const double second_look_risk = 0.015;
static const double rehearsal_share = 0.02;

/* A predicted gain of this much is beyond the model's errors. */
static const double clear_gain = 1.5;

/* The patience doubles with each failure, up to where trials cost a negligible 0.3%. */
static const double max_patience = 320;

/* A serial chunk has at least this many times the work of its overhead and its start. */
static const double serial_over_overhead = 100;

/* Without a fixed step, the first chunk is this part of the span. Each next one is at most the
 * second factor longer, until one has the third number of times the work of its start. Two short
 * chunks then suffice for a run of any length. */
static const double first_sizing_part = 1.0 / 4096;
static const double max_sizing_growth = 64;
static const double sized_over_start = 8;

/* A rehearsal is over at most this many fine steps, and this part of the span. Its fine solve is
 * then less than one iteration, and the coarse steps that it can try are those that won the
 * searches by hand. */
static const double max_rehearsal_steps = 256;
static const double max_rehearsal_part = 1.0 / 128;

/* After a trial, chunks grow by at most the first factor unless errors are damped. After a
 * rehearsal, the coarse step may differ from those that it tried by the second. */
static const double max_growth = 2;
static const double max_rehearsed_step_change = 16;

/* Errors are damped if a window leaves less than this of them, which is two e-foldings. */
static const double damped_error = 0.135;

/* Chunks in one batch may differ in length by the first factor, or by the second where each has a
 * worker to itself. Up to there, waiting for the long ones costs less than the one iteration in
 * three or four that starting afresh would lose. */
static const double max_mixed_lengths = 3;
static const double max_waiting_lengths = 1.25;

enum {
    /* A trial is at least this many chunks, so that one large jump does not decide it. */
    MIN_TRIAL_CHUNKS = 8,
    /* Trials double while the plan stays, up to this many windows. A search then takes under 2% of
     * one. */
    MAX_TRIAL_WINDOWS = 4,
};

static bool may_step_serially(const pt_planner *planner)
{
    return planner->space.input.window == PARATIME_AUTO;
}

static bool sets_chunks_or_window(const pt_planner *planner)
{
    const pt_plan_input *input = &planner->space.input;
    return (input->chunks == PARATIME_AUTO && input->chunk_length == 0) ||
           may_step_serially(planner);
}

bool pt_planner_adapts(const pt_planner *planner)
{
    return sets_chunks_or_window(planner) ||
           (planner->space.input.chooses_coarse && planner->space.capacity > 1);
}

bool pt_planner_never_iterates(const pt_planner *planner)
{
    return isinf(planner->serial_work_left);
}

bool pt_planner_is_classic(const pt_planner *planner)
{
    return !sets_chunks_or_window(planner) &&
           planner->space.capacity * planner->space.quantum >= planner->space.grid.cells;
}

/* ---- Taking a choice. ---- */

static size_t serial_cells(const pt_planner *planner)
{
    const pt_plan_input *input = &planner->space.input;
    const double start = pt_work_weight(input, input->fine.implicit) * input->fine.start_work;
    return pt_whole_cells(&planner->space, serial_over_overhead * (pt_overhead(input, 1) + start) /
                                               planner->model.cell_work);
}

static void step_serially(pt_planner *planner, pt_serial_reason reason)
{
    /* Even a trial that lost nothing is not worth repeating after every chunk. */
    const double lost = fmax(planner->loss - planner->loss_before,
                             pt_whole_run(planner) / max_patience / PT_FIRST_PATIENCE);
    planner->phase = PT_PHASE_SERIAL;
    planner->reason = reason;
    planner->start_over = true;
    planner->plan.window = planner->intake = 1;
    planner->plan.cells = serial_cells(planner);
    planner->serial_work_left = planner->patience * lost;
    planner->patience = fmin(2 * planner->patience, max_patience);
}

static void iterate_with(pt_planner *planner, const pt_plan *plan)
{
    planner->phase = PT_PHASE_ITERATING;
    planner->plan = *plan;
    planner->iterations = pt_predict_rest(planner, plan).iterations_per_chunk;
    planner->loss += pt_preparation_time(&planner->space.input, &planner->model, plan);
    planner->model.prepared = *plan;
    planner->trial = (pt_batch_stats){0};
    /* Where guesses mostly pass as they are, half a window would be half a batch. */
    const bool needs_correction = planner->iterations >= 1.5 || planner->model.error_factor == 0;
    planner->intake = needs_correction && plan->halves ? plan->window / 2 + 1 : plan->window;
}

/* At the start, and after a serial stretch: nothing is known of the jumps. */
static void begin_trials(pt_planner *planner)
{
    if (planner->space.input.fine.step == 0) {
        planner->space.input.run_work = pt_whole_run(planner);
    }
    pt_forget_jumps(&planner->model);
    planner->loss_before = planner->loss;
    planner->batches_tried = planner->batches_in_window = 0;
    planner->trial_windows = 1;
    planner->gains_clearly = planner->has_gained = false;
    const double max_risk = fmin(blind_risk * pt_whole_run(planner), pt_allowance(planner));
    const pt_plan plan = pt_first_plan(&planner->space, &planner->model, &planner->plan,
                                       planner->cells_left, max_risk);
    if (may_step_serially(planner) && plan.window == 1) {
        const bool costly = !planner->space.input.chooses_coarse &&
                            pt_coarse_time(&planner->space.input, &planner->model, &plan, false) >
                                (double)plan.cells * planner->model.cell_work;
        step_serially(planner, costly                             ? PT_SERIAL_COSTLY_COARSE
                               : planner->reason != PT_NOT_SERIAL ? planner->reason
                                                                  : PT_SERIAL_SHORT_RUN);
    } else if (planner->space.input.chooses_coarse && plan.window > 1) {
        planner->phase = PT_PHASE_REHEARSAL;
    } else if (may_step_serially(planner) && !pt_could_gain(planner, &plan)) {
        step_serially(planner, PT_SERIAL_COSTLY_COARSE);
    } else {
        iterate_with(planner, &plan);
    }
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
        may_step_serially(&planner) && input->workers == 1 && input->fine.lane_gain <= 1;
    if (input->one_crossing || alone) {
        step_serially(&planner, alone ? PT_SERIAL_ONE_WORKER : PT_SERIAL_NO_JUMPS);
        planner.serial_work_left = INFINITY;
    }
    if (!cost_is_known && input->chunks == PARATIME_AUTO) {
        planner.phase = PT_PHASE_SIZING;
        planner.plan.cells =
            pt_whole_cells(&planner.space, first_sizing_part * (double)grid->cells);
    } else if (planner.phase != PT_PHASE_SERIAL) {
        begin_trials(&planner);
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
                               may_step_serially(planner) ? rehearsal_budget(planner) : INFINITY,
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
                                                                          : 2 * max_growth,
                                     max_rehearsed_step_change, pt_overdraft(planner)};
    plan = pt_best_plan(&planner->space, model, &plan, planner->cells_left, limits);
    const bool usable = model->methods[plan.method].usable &&
                        plan.coarse_step >= model->methods[plan.method].shortest_step;
    if (may_step_serially(planner) &&
        !(usable && pt_gains(planner, pt_time_of_rest(planner, &plan)))) {
        const bool tried = model->methods[0].step_work < rehearsal_budget(planner);
        step_serially(planner, !tried                                    ? PT_SERIAL_SHORT_RUN
                               : usable && pt_could_gain(planner, &plan) ? PT_SERIAL_POOR_COARSE
                                                                         : PT_SERIAL_COSTLY_COARSE);
    } else {
        iterate_with(planner, &plan);
    }
}

/* ---- After an iteration. ---- */

static bool has_retired_enough(const pt_planner *planner)
{
    return planner->trial.retired >=
           planner->trial_windows * pt_size_max(planner->plan.window, MIN_TRIAL_CHUNKS);
}

/* Whether chunks retire at under half the predicted rate. */
static bool has_stalled(const pt_planner *planner)
{
    const double windows = (double)planner->trial.batches / planner->iterations;
    return windows > 2 &&
           2 * (double)planner->trial.retired <
               (windows - 1) * (double)planner->plan.window + (double)planner->trial.batches;
}

/* Whether the chunks in the window would have to go. Far too long ones would be worked off one
 * at a time, and without lanes, short ones would wait for the long ones in each batch until
 * they had retired. */
static bool needs_new_chunks(const pt_planner *planner, const pt_plan *next)
{
    const pt_plan *present = &planner->plan;
    const double ratio = (double)next->cells / (double)present->cells;
    const bool much_shorter =
        ratio * (double)next->window * max_mixed_lengths < (double)present->window;
    const bool would_wait =
        present->window <= planner->space.input.workers && planner->batches_in_window > 0;
    return sets_chunks_or_window(planner) &&
           (much_shorter || ratio > (would_wait ? max_waiting_lengths : max_mixed_lengths));
}

/* The time of the present plan, less what the window's chunks have had of their iterations. */
static double staying_time(const pt_planner *planner)
{
    const pt_prediction prediction = pt_predict_rest(planner, &planner->plan);
    const double time = pt_time_of_rest(planner, &planner->plan);
    const double windows =
        (double)planner->cells_left / (double)planner->plan.cells / (double)planner->plan.window;
    const double had =
        fmin((double)planner->batches_in_window, prediction.iterations_per_chunk - 1);
    return time * (1 - had / prediction.iterations_per_chunk / fmax(windows, 1));
}

/* Whether to go on iterating, if that would take `time`. What a clear gain has cost so far is
 * spent either way, so it goes on unless it has stalled, or its guesses fail. */
static bool is_worth_iterating(pt_planner *planner, double time, bool complete)
{
    planner->gains_clearly = clear_gain * time <= pt_serial_time_left(planner);
    if (planner->gains_clearly) {
        return (!complete && !planner->trial.cut) || pt_overdraft(planner) > 0;
    }
    const bool second_look =
        planner->batches_tried == 1 && !planner->trial.cut &&
        pt_predict_rest(planner, &planner->plan).risk <= second_look_risk * pt_whole_run(planner);
    return (pt_gains(planner, time) || second_look) && pt_allowance(planner) > 0;
}

/* If the plan used to gain, the problem has changed, and what was learnt no longer holds. */
static void give_up_plan(pt_planner *planner)
{
    if (planner->has_gained && pt_allowance(planner) > 0) {
        planner->start_over = true;
        begin_trials(planner);
    } else {
        step_serially(planner, pt_could_gain(planner, &planner->plan) ? PT_SERIAL_POOR_COARSE
                                                                      : PT_SERIAL_COSTLY_COARSE);
    }
}

static void end_trial(pt_planner *planner, bool complete)
{
    pt_cost_model *model = &planner->model;
    const pt_plan present = planner->plan;
    pt_fit_trial(&planner->space, model, &present, &planner->trial, complete);
    const bool damped =
        model->growth_rate * (double)present.cells * (double)present.window < log(damped_error);
    const bool young = planner->batches_tried == 1 && model->methods[present.method].implicit;
    const pt_search_limits limits = {damped || young ? PT_MAX_DAMPED_GROWTH : max_growth,
                                     PT_MAX_STEP_CHANGE, pt_overdraft(planner)};
    const pt_plan best =
        pt_best_plan(&planner->space, model, &present, planner->cells_left, limits);
    const double best_time = pt_time_of_rest(planner, &best);
    const double stay = staying_time(planner);
    if (may_step_serially(planner) &&
        !is_worth_iterating(planner, fmin(best_time, stay), complete)) {
        give_up_plan(planner);
        return;
    }
    const bool new_chunks = needs_new_chunks(planner, &best);
    const bool changes =
        pt_plans_differ(&best, &present) && !((new_chunks || present.secant) && best_time >= stay);
    planner->start_over = changes && new_chunks;
    if (planner->start_over) {
        planner->batches_in_window = 0;
    }
    if (complete) {
        planner->trial_windows =
            changes ? 1 : pt_size_min(2 * planner->trial_windows, MAX_TRIAL_WINDOWS);
        planner->patience =
            planner->loss < planner->loss_before ? PT_FIRST_PATIENCE : planner->patience;
    }
    iterate_with(planner, changes ? &best : &present);
}

/* Whether a chosen explicit method has blown up, where the problem is stiffer than at the
 * rehearsal. A window that the user has set cannot step serially instead, and its corrections would
 * not undo such guesses. A step that already costs as much as the fine solves is cut only once,
 * since the solution itself may be blowing up. */
static bool needs_new_rehearsal(const pt_planner *planner, const pt_batch_stats *batch)
{
    return batch->blown_up && planner->space.input.chooses_coarse && !may_step_serially(planner) &&
           !planner->model.methods[planner->plan.method].implicit &&
           (batch->coarse_work < batch->fine_work || isinf(planner->longest_explicit_step));
}

static void rehearse_again(pt_planner *planner)
{
    const double step = (double)planner->plan.cells / pt_coarse_steps(&planner->plan);
    planner->longest_explicit_step = step / PT_MAX_STEP_CHANGE;
    planner->start_over = true;
    begin_trials(planner);
}

static void observe_trial(pt_planner *planner, const pt_batch_stats *batch)
{
    const pt_plan_input *input = &planner->space.input;
    const double fine = pt_work_weight(input, input->fine.implicit) * batch->fine_work;
    const bool implicit = planner->model.methods[planner->plan.method].implicit;
    const double added =
        pt_addition_time(input, &planner->model, &planner->plan, batch->solves, false);
    const double coarse = added + pt_coarse_weight(input, implicit, false) * batch->coarse_work;
    const double cautious_coarse =
        added + pt_coarse_weight(input, implicit, true) * batch->coarse_work;
    const double uneven =
        pt_imbalance(input, batch) *
        (fine + pt_work_weight(input, input->fine.implicit) * batch->testing_work);
    const double time = fmax(
        pt_iteration_time(input, batch->solves, uneven, coarse, false),
        PT_LEAST_SPEED * pt_iteration_time(input, batch->solves, uneven, cautious_coarse, true));
    const double retired = fine * batch->retired_cells / batch->cells;
    planner->work_done += retired;
    planner->loss += time + batch->lost_work - retired;
    planner->has_gained |=
        planner->loss < planner->loss_before - blind_risk * pt_whole_run(planner);
    planner->batches_tried++;
    planner->batches_in_window =
        2 * batch->retired > batch->solves ? 0 : planner->batches_in_window + 1;
    pt_add_stats(&planner->trial, batch);

    const bool complete = has_retired_enough(planner) || has_stalled(planner);
    const bool first_correction = !planner->model.mismatch_seen && batch->growth_time > 0;
    const bool wild = batch->cut || batch->lost_work > batch->fine_work;
    const bool costlier = (double)batch->directions > planner->model.directions;
    const double credit = !planner->gains_clearly ? pt_allowance(planner)
                          : wild                  ? pt_overdraft(planner)
                                                  : INFINITY;
    const bool overdrawn = may_step_serially(planner) && credit <= 0;
    if (needs_new_rehearsal(planner, batch)) {
        rehearse_again(planner);
    } else if (complete || planner->batches_tried == 1 || first_correction || overdrawn ||
               costlier || (wild && input->chooses_coarse)) {
        end_trial(planner, complete);
    }
}

static void observe_serial(pt_planner *planner, const pt_batch_stats *batch)
{
    const pt_plan_input *input = &planner->space.input;
    const double time = pt_work_weight(input, input->fine.implicit) * batch->fine_work;
    pt_fit_fine_work(input, &planner->model, batch);
    planner->work_done += time;
    planner->serial_work_left -= time;
    if (planner->phase == PT_PHASE_SIZING &&
        batch->fine_work < sized_over_start * input->fine.start_work) {
        const double growth =
            batch->fine_work < 2 * input->fine.start_work ? max_sizing_growth : sized_over_start;
        planner->plan.cells = pt_whole_cells(&planner->space, growth * batch->cells);
    } else if (planner->serial_work_left <= 0) {
        begin_trials(planner);
    } else {
        planner->phase = PT_PHASE_SERIAL;
        planner->plan.cells = serial_cells(planner);
    }
}

void pt_planner_observe(pt_planner *planner, const pt_batch_stats *batch)
{
    planner->cells_left -= (size_t)batch->retired_cells;
    planner->start_over = false;
    if (!pt_planner_adapts(planner) || planner->cells_left == 0) {
        return;
    }
    const pt_batch_stats seen = pt_complete_stats(&planner->space.input, *batch);
    if (planner->phase == PT_PHASE_ITERATING) {
        observe_trial(planner, &seen);
    } else {
        observe_serial(planner, &seen);
    }
}
