/* What the planner makes of an iteration: it keeps the account, and decides when a trial ends. */
#include "base/memory.h"
#include "driver/plan_choice.h"
#include "driver/planner.h"

/* The share of the whole run's serial work that an iteration may risk only to see a correction. It
 * is small beside the model's errors. */
static const double second_look_risk = 0.015;

/* A predicted gain of this much is beyond the model's errors. */
static const double clear_gain = 1.5;

/* Without a fixed step, each of the first chunks is at most the first factor longer than the last,
 * until one has the second number of times the work of its start. Two short chunks then suffice for
 * a run of any length. */
static const double max_sizing_growth = 64;
static const double sized_over_start = 8;

/* Errors are damped if a window leaves less than this of them, which is two e-foldings. */
static const double damped_error = 0.135;

/* A window of lanes that needs corrections gets at most this many times as long after a trial. With
 * no limit, Lorenz-63 on 8 workers took 1.2 times as long, from starts where errors first decay.
 * Any from 1.5 to 3 cured that.
 */
static const double max_window_growth = 3;

/* Chunks in one batch may differ in length by the first factor, or by the second where each has a
 * worker to itself. Up to there, waiting for the long ones costs less than the one iteration in
 * three or four that starting afresh would lose. */
static const double max_mixed_lengths = 3;
static const double max_waiting_lengths = 1.25;

enum {
    /* A trial is at least this many chunks, so that one large jump does not decide it. */
    MIN_TRIAL_CHUNKS = 8,
    /* Trials double while the plan stays, up to this many windows. A search then takes under 2% of
     * one, and the model still follows a problem that changes. Windows of lanes pass far sooner. */
    MAX_TRIAL_WINDOWS = 4,
    MAX_LANED_TRIAL_WINDOWS = 16,
};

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
 * they had retired. And a better coarse propagator guesses sooner than it corrects failed guesses.
 */
static bool needs_new_chunks(const pt_planner *planner, const pt_plan *next)
{
    const pt_plan *present = &planner->plan;
    const double ratio = (double)next->cells / (double)present->cells;
    const bool much_shorter =
        ratio * (double)next->window * max_mixed_lengths < (double)present->window;
    const bool would_wait =
        present->window <= planner->space.input.workers && planner->batches_in_window > 0;
    const bool spoilt = planner->trial.cut && pt_coarse_plans_differ(next, present);
    return pt_sets_chunks_or_window(planner) &&
           (much_shorter || spoilt ||
            ratio > (would_wait ? max_waiting_lengths : max_mixed_lengths));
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
 * spent either way, so it goes on unless a whole trial has lost more, or its guesses fail. */
static bool is_worth_iterating(pt_planner *planner, double time, bool complete)
{
    planner->gains_clearly = clear_gain * time <= pt_serial_time_left(planner);
    if (planner->gains_clearly) {
        return (!complete && !planner->trial.cut) || pt_overdraft(planner) > 0 ||
               planner->loss < planner->loss_before_trial;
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
        pt_begin_trials(planner);
    } else {
        pt_step_serially(planner, pt_could_gain(planner, &planner->plan) ? PT_SERIAL_POOR_COARSE
                                                                         : PT_SERIAL_COSTLY_COARSE);
    }
}

/* Decay allows far longer chunks. But with lanes and an explicit coarse propagator those save only
 * overhead, and in a small system decay is often a transient or one phase of a cycle. */
static pt_search_limits limits_after_trial(const pt_planner *planner)
{
    const pt_cost_model *model = &planner->model;
    const double length = (double)planner->plan.cells * (double)planner->plan.window;
    const bool implicit = model->methods[planner->plan.method].implicit;
    const bool has_lanes = pt_has_lanes(&planner->space.input);
    const bool decays = model->growth_rate * length < log(damped_error);
    const bool damped =
        implicit ? model->growth_rate < 0 || planner->batches_tried == 1 : decays && !has_lanes;
    const bool guarded = has_lanes && !damped && model->growth_time > 0;
    /* However much a bad plan has lost, one as cheap as the first may follow it. */
    return (pt_search_limits){damped ? PT_MAX_DAMPED_GROWTH : PT_MAX_GROWTH, PT_MAX_STEP_CHANGE,
                              guarded ? max_window_growth * length : INFINITY,
                              fmax(pt_overdraft(planner), PT_BLIND_RISK * pt_whole_run(planner))};
}

/* Whether the lanes hold all that is left, and will take only the time `stay` for it. */
static bool is_nearly_done(const pt_planner *planner, double stay)
{
    const pt_plan_input *input = &planner->space.input;
    return pt_has_lanes(input) &&
           pt_divide_up(planner->cells_left, planner->plan.cells) <= planner->plan.window &&
           stay < pt_serial_time_left(planner) && !pt_is_worth_a_search(input, stay);
}

static void end_trial(pt_planner *planner, bool complete)
{
    pt_cost_model *model = &planner->model;
    const pt_plan present = planner->plan;
    pt_fit_trial(&planner->space, model, &present, &planner->trial, complete);
    const double stay = staying_time(planner);
    const pt_plan best = is_nearly_done(planner, stay)
                             ? present
                             : pt_best_plan(&planner->space, model, &present, planner->cells_left,
                                            limits_after_trial(planner));
    const double best_time = pt_time_of_rest(planner, &best);
    if (pt_may_step_serially(planner) &&
        !is_worth_iterating(planner, fmin(best_time, stay), complete)) {
        give_up_plan(planner);
        return;
    }
    const bool new_chunks = needs_new_chunks(planner, &best);
    /* Corrections with another coarse propagator need its ends from the old starts too. */
    const bool repeats =
        !new_chunks && pt_coarse_plans_differ(&best, &present) && planner->batches_in_window > 0;
    const double repeat_time =
        repeats
            ? (double)present.window * pt_coarse_time(&planner->space.input, model, &best, false)
            : 0;
    const bool changes =
        pt_plans_differ(&best, &present) &&
        !((new_chunks || present.secant || repeats) && best_time + repeat_time >= stay);
    planner->start_over = changes && new_chunks;
    if (planner->start_over) {
        planner->batches_in_window = 0;
    }
    if (complete) {
        const size_t most =
            pt_has_lanes(&planner->space.input) ? MAX_LANED_TRIAL_WINDOWS : MAX_TRIAL_WINDOWS;
        planner->trial_windows = changes ? 1 : pt_size_min(2 * planner->trial_windows, most);
        planner->patience =
            planner->loss < planner->loss_before ? PT_FIRST_PATIENCE : planner->patience;
    }
    pt_iterate_with(planner, changes ? &best : &present);
}

/* Whether a chosen explicit method has blown up, where the problem is stiffer than at the
 * rehearsal. Corrections would not undo such guesses. A plan that has gained nothing yet steps
 * serially instead, if it may. A step that already costs as much as the fine solves is cut only
 * once, since the solution itself may be blowing up. */
static bool needs_new_rehearsal(const pt_planner *planner, const pt_batch_stats *batch)
{
    return batch->blown_up && planner->space.input.chooses_coarse &&
           (planner->has_gained || !pt_may_step_serially(planner)) &&
           !planner->model.methods[planner->plan.method].implicit &&
           (batch->coarse_work < batch->fine_work || isinf(planner->longest_explicit_step));
}

static void rehearse_again(pt_planner *planner)
{
    const double step = (double)planner->plan.cells / pt_coarse_steps(&planner->plan);
    planner->longest_explicit_step = step / PT_MAX_STEP_CHANGE;
    planner->start_over = true;
    pt_begin_trials(planner);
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
    planner->loss +=
        time + pt_work_weight(input, input->fine.implicit) * batch->lost_work - retired;
    planner->has_gained |=
        planner->loss < planner->loss_before - PT_BLIND_RISK * pt_whole_run(planner);
    planner->batches_tried++;
    planner->batches_in_window =
        2 * batch->retired > batch->solves ? 0 : planner->batches_in_window + 1;
    pt_add_stats(&planner->trial, batch);

    const bool complete = has_retired_enough(planner) || has_stalled(planner);
    const bool first_correction = !planner->model.mismatch_seen && batch->growth_time > 0;
    const bool wasteful = batch->lost_work > batch->fine_work;
    const bool wild = batch->cut || wasteful;
    const bool costlier = (double)batch->directions > planner->model.directions;
    const double credit = !planner->gains_clearly ? pt_allowance(planner)
                          : wild                  ? pt_overdraft(planner)
                                                  : INFINITY;
    const bool overdrawn = pt_may_step_serially(planner) && credit <= 0;
    if (needs_new_rehearsal(planner, batch)) {
        rehearse_again(planner);
    } else if (complete || planner->batches_tried == 1 || first_correction || overdrawn ||
               costlier || wasteful || (wild && input->chooses_coarse)) {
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
        pt_begin_trials(planner);
    } else {
        planner->phase = PT_PHASE_SERIAL;
        planner->plan.cells = pt_serial_cells(planner);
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
