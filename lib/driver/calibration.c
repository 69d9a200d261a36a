#include "driver/calibration.h"

#include "base/memory.h"

/* A propagator that declares no cost is taken to be costly, as a stepper worth parallelising is,
 * and 50 times the coarse one, which is between the ratios of the paper's experiments. */
static const double uncounted_cell_work = 1e6;
static const double uncounted_ratio = 50;

/* The derivative of a local error is of the order of that error over the state. Corrections of
 * small systems mostly showed less, and with 4 the planner gave up on runs that gained threefold.
 */
static const double mismatch_over_relative_jump = 1;

/* A first jump of this part of the state means that the coarse step is unstable or near it. The
 * longest step then falls to this part of the present one, and creeps up by the last factor after
 * each trial, in case the problem has become less stiff. */
static const double wild_relative_jump = 0.1;
static const double unstable_step_factor = 0.6;
static const double longest_step_creep = 1.02;

/* The weight of a trial in which first jumps were smaller than expected. It takes this many of
 * them, or a window's worth, for that to count in full. They vary a hundredfold around a limit
 * cycle. */
static const double error_fall_weight = 0.35;
enum {
    MIN_TELLING_JUMPS = 4
};

/* The secant correction found 7 to 30 directions in heat and advection-diffusion equations. A wave
 * has one for each equation. */
static const double diffusive_directions = 16;

/* A coarse step this much more accurate must at least halve the jump, which the model knows to a
 * factor of two. If it does not, something else limits the jump. */
static const double much_more_accurate = 8;

/* Bounds the first jump in tolerances, which is infinite for a tolerance of 0. */
static const double max_excess = 1e16;

/* The growth rate varies from window to window, so it is a mean over the time that was seen.
 * Earlier trials keep this part of their weight, which is a memory of two or three. */
static const double growth_memory = 0.6;

/* The starts of jobs are only estimates, so they are taken to leave at least this part of the work
 * that was counted. */
static const double least_stepping_share = 0.25;

/* The bias is fitted to this many iterations, which is one late chunk in ten. */
static const double fitted_iterations = 0.1;

/* Under chaos, a window that is too long loses track of the solution, and each iteration retires
 * about the same length whatever the window's. The model cannot fit that. So after a trial with
 * more than the first number of iterations, windows are cut to the second number of those lengths,
 * and may then grow by the factor in each trial. Lorenz-63 retired 7 units of time in an iteration
 * of a window of 60, and 5 of one of 13. */
static const double saturated_iterations = 5;
static const double horizon_iterations = 2;
static const double horizon_creep = 1.02;

enum {
    /* The bias is found to within a factor of 2, between 2 to this power and the inverse of that.
     */
    MAX_BIAS_EXPONENT = 64
};

pt_cost_model pt_initial_model(const pt_plan_space *space)
{
    const pt_plan_input *input = &space->input;
    const pt_traits *fine = &input->fine;
    const pt_traits *coarse = &input->coarse;
    const double width = fabs(space->grid.width);
    pt_cost_model model = {.cell_work = uncounted_cell_work, .imbalance = 1};
    if (fine->counts_work && fine->step > 0) {
        model.cell_work =
            pt_work_weight(input, fine->implicit) * fine->step_work * width / fine->step;
    }
    pt_coarse_model *given = &model.methods[0];
    *given =
        (pt_coarse_model){.usable = !input->chooses_coarse, .longest_step = INFINITY, .error = 1};
    if (fine->counts_work && coarse->counts_work) {
        given->implicit = coarse->implicit;
        given->start_work = coarse->start_work;
        given->kept_work = coarse->kept_work;
        /* Until it has run, a long implicit step is taken to need a new matrix. */
        given->step_work = coarse->step > 0 ? coarse->step_work + coarse->start_work : 0;
    } else {
        given->step_work =
            model.cell_work / uncounted_ratio * (coarse->step > 0 ? coarse->step / width : 1);
    }
    pt_forget_jumps(&model);
    return model;
}

void pt_forget_jumps(pt_cost_model *model)
{
    model->error_factor = model->error_floor = model->mismatch = model->growth_rate = 0;
    model->last_error = model->last_step_error = model->horizon = model->growth_time = 0;
    model->more_with_levels = model->more_with_secant = 0;
    model->mismatch_seen = false;
    model->bias = model->seen_cells = 1;
}

pt_batch_stats pt_complete_stats(const pt_plan_input *input, pt_batch_stats batch)
{
    if (!input->fine.counts_work) {
        batch.fine_work = batch.cells * uncounted_cell_work;
    }
    if (!input->fine.counts_work || !input->coarse.counts_work) {
        batch.coarse_work = batch.fine_work / uncounted_ratio;
    }
    return batch;
}

void pt_add_stats(pt_batch_stats *sum, const pt_batch_stats *batch)
{
    sum->batches += batch->batches;
    sum->solves += batch->solves;
    sum->cut |= batch->cut;
    sum->cells += batch->cells;
    sum->fine_work += batch->fine_work;
    sum->coarse_work += batch->coarse_work;
    sum->longest_work += batch->longest_work;
    sum->lost_work += batch->lost_work;
    sum->directions = batch->directions;
    sum->retired += batch->retired;
    sum->retired_cells += batch->retired_cells;
    sum->retired_solves += batch->retired_solves;
    sum->first_jumps += batch->first_jumps;
    sum->first_excess = fmax(sum->first_excess, batch->first_excess);
    sum->first_relative = fmax(sum->first_relative, batch->first_relative);
    sum->later_jumps += batch->later_jumps;
    sum->updates += batch->updates;
    sum->log_growth += batch->log_growth;
    sum->growth_time += batch->growth_time;
    sum->tracked_time = batch->tracked_time;
}

static double without_starts(double work, double starts)
{
    return fmax(work - starts, least_stepping_share * work);
}

void pt_fit_fine_work(const pt_plan_input *input, pt_cost_model *model, const pt_batch_stats *stats)
{
    const double work =
        without_starts(stats->fine_work, (double)stats->solves * input->fine.start_work);
    if (work > 0) {
        model->cell_work = pt_work_weight(input, input->fine.implicit) * work / stats->cells;
    }
}

double pt_imbalance(const pt_plan_input *input, const pt_batch_stats *stats)
{
    if (input->fine.step > 0 || !input->fine.counts_work || stats->fine_work <= 0) {
        return 1;
    }
    const double chunks = (double)stats->solves / (double)stats->batches;
    return fmax(1, fmin(chunks, (double)input->workers) * stats->longest_work / stats->fine_work);
}

/* The last chunk of a batch has no coarse solve, and later needs two. */
static void fit_coarse_work(pt_cost_model *model, const pt_plan *plan, const pt_batch_stats *trial)
{
    pt_coarse_model *method = &model->methods[plan->method];
    const bool varies = method->implicit || plan->coarse_step == 0;
    if (varies && trial->solves > trial->batches && trial->coarse_work > 0) {
        const double steps = pt_coarse_steps_across(plan, trial->cells / (double)trial->solves);
        const double each = trial->coarse_work / (double)(trial->solves - trial->batches);
        method->step_work = without_starts(each, method->start_work) / fmax(steps, 1);
    }
}

/* The long steps of levels may take more of Newton's iterations than the rehearsal's did. The first
 * guess has only a part of the path, so the cost is never lowered. */
static void fit_level_work(const pt_plan_input *input, pt_cost_model *model, const pt_plan *plan,
                           const pt_batch_stats *trial)
{
    pt_coarse_model *method = &model->methods[plan->method];
    const double each = trial->coarse_work / (double)trial->batches / pt_coarse_path(input, plan);
    method->step_work =
        fmax(method->step_work, (each - method->start_work) / pt_coarse_steps(plan));
}

double pt_guess_mismatch(double excess, double relative)
{
    return excess > 0 ? mismatch_over_relative_jump * fmin(relative, 1) / fmin(excess, max_excess)
                      : 0;
}

double pt_guess_directions(const pt_plan_input *input, bool diffusive)
{
    return input->linear ? fmin((double)input->dim, diffusive ? diffusive_directions : INFINITY)
                         : 0;
}

/* One large jump holds up a window, so a rise of the `error` counts at once, and a fall only with
 * that `weight`. */
static void fit_error(pt_cost_model *model, const pt_plan *plan, double error, double weight)
{
    const double step_error = pt_step_error(model, plan);
    const double expected = model->error_floor + model->error_factor * step_error;
    if (expected == 0) {
        model->error_factor = error / step_error;
    } else if (error > expected && much_more_accurate * step_error < model->last_step_error &&
               2 * error > model->last_error) {
        /* A much more accurate coarse step has not helped, so what is left is the fine propagator's
         * error. */
        model->error_floor = error - model->error_factor * step_error;
    } else {
        const double ratio =
            error > expected ? error / expected : pow(fmax(error / expected, DBL_EPSILON), weight);
        model->error_floor *= ratio;
        model->error_factor *= ratio;
    }
    model->last_error = error;
    model->last_step_error = step_error;
}

static void fit_first_jumps(const pt_plan_input *input, pt_cost_model *model, const pt_plan *plan,
                            const pt_batch_stats *trial)
{
    const bool none_survived = trial->cut && trial->first_jumps == 0;
    if (trial->first_jumps == 0 && !none_survived) {
        return;
    }
    const double excess = none_survived ? max_excess : fmin(trial->first_excess, max_excess);
    const double relative = none_survived ? 1 : trial->first_relative;
    pt_coarse_model *method = &model->methods[plan->method];
    const bool always_stable = method->implicit && input->linear;
    if (method->order > 0 && !always_stable && relative > wild_relative_jump) {
        /* That says nothing of the error at a stable step. No step is worth more work than the fine
         * propagator's, and the jump may be that of a user's guess. */
        method->longest_step =
            fmax(unstable_step_factor * fmin(plan->coarse_step, (double)plan->cells),
                 method->step_work / model->cell_work);
        return;
    }
    method->longest_step *= longest_step_creep;
    const double error = excess / pt_accumulated(model, trial->cells / (double)trial->solves);
    const double seen =
        (double)trial->first_jumps / (double)pt_size_max(plan->window, MIN_TELLING_JUMPS);
    fit_error(model, plan, error, error_fall_weight * fmin(seen, 1));
    if (!model->mismatch_seen) {
        model->mismatch = pt_guess_mismatch(excess, relative);
    }
}

static void fit_corrections(pt_cost_model *model, const pt_plan *plan, const pt_batch_stats *trial)
{
    const double cells = trial->cells / (double)trial->solves;
    const double error = model->error_floor + model->error_factor * pt_step_error(model, plan);
    const double mismatch = trial->later_jumps / trial->updates;
    if (trial->growth_time > 0 && isfinite(mismatch) && error > 0) {
        const double decay =
            exp(fmax(fmin(model->growth_rate * cells, PT_MAX_LOG_GROWTH), -PT_MAX_LOG_GROWTH));
        model->mismatch = mismatch / (error * cells * decay);
        model->seen_cells = cells;
        model->mismatch_seen = true;
    }
}

/* The bias nearest to 1 with which the model predicts what was seen. */
static double fitting_bias(const pt_plan_input *input, pt_cost_model model, const pt_plan *plan,
                           double iterations)
{
    model.bias = 1;
    const double unbiased = pt_predict_iterations(input, &model, plan);
    if (fabs(unbiased - iterations) <= fitted_iterations || (unbiased <= 2 && iterations <= 2)) {
        return 1;
    }
    const double sign = iterations > unbiased ? 1 : -1;
    const double wanted = fmax(iterations, 2 + input->tests_updates) - sign * fitted_iterations / 2;
    double bias = 1;
    for (int exponent = MAX_BIAS_EXPONENT / 2; exponent >= 1; exponent /= 2) {
        const double factor = ldexp(1, exponent);
        model.bias = sign > 0 ? bias * factor : bias / factor;
        if (sign * (pt_predict_iterations(input, &model, plan) - wanted) < 0) {
            bias = model.bias;
        }
    }
    return bias;
}

/* Chunks that have retired say it best, unless the trial ended with most of them still in the
 * window. */
static double iterations_seen(const pt_plan *plan, const pt_batch_stats *trial)
{
    const double window = (double)plan->window;
    const double retired = (double)pt_size_max(trial->retired, 1);
    const double solves = trial->retired >= plan->window
                              ? (double)trial->retired_solves / retired
                              : window * (double)trial->batches / retired;
    /* The inverse of the rate of retiring in pt_predict. */
    const double corrected = solves * (window + 1) / window;
    return corrected >= 2 ? corrected : solves * (window - 1) / (window - solves);
}

void pt_fit_trial(const pt_plan_space *space, pt_cost_model *model, const pt_plan *plan,
                  const pt_batch_stats *trial, bool complete)
{
    pt_fit_fine_work(&space->input, model, trial);
    if (plan->levels > 0) {
        fit_level_work(&space->input, model, plan, trial);
    } else {
        fit_coarse_work(model, plan, trial);
    }
    model->directions =
        fmax(space->input.linear ? model->directions : 0, (double)trial->directions);
    model->imbalance = (model->imbalance + pt_imbalance(&space->input, trial)) / 2;
    if (trial->growth_time > 0) {
        const double rate = trial->log_growth / trial->growth_time * fabs(space->grid.width);
        model->growth_time = growth_memory * model->growth_time + trial->growth_time;
        model->growth_rate += trial->growth_time / model->growth_time * (rate - model->growth_rate);
    }
    /* With levels the first jumps are the coarsest one's. With the secant correction only the first
     * of the later ones show the mismatch. */
    if (plan->levels == 0) {
        fit_first_jumps(&space->input, model, plan, trial);
    }
    if (!plan->secant || !model->mismatch_seen) {
        fit_corrections(model, plan, trial);
    }
    if (!complete) {
        const double tracked = trial->tracked_time / fabs(space->grid.width);
        model->horizon = tracked > 0 ? horizon_iterations * tracked : model->horizon;
        return;
    }
    const double seen = iterations_seen(plan, trial);
    if (plan->levels > 0 || plan->secant) {
        double *more = plan->secant ? &model->more_with_secant : &model->more_with_levels;
        *more += seen - pt_predict_iterations(&space->input, model, plan);
    } else if (model->growth_rate > 0 && !space->input.linear && seen > saturated_iterations) {
        model->horizon = horizon_iterations * trial->retired_cells / (double)trial->batches;
        model->bias = 1;
    } else {
        model->horizon *= horizon_creep;
        const double bias = fitting_bias(&space->input, *model, plan, seen);
        model->bias = sqrt(bias * model->bias);
    }
}
