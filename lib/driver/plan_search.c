#include "driver/plan_search.h"

#include "base/memory.h"

enum {
    /* Lanes widen a window only this far. Ten times as many chunks made Lorenz-63 three times as
     * slow on 64 workers that shared two cores. */
    MAX_LANED_WINDOW = 512,
    /* The lanes of one of several workers, or as many as hold SHARED_VALUES. More made Lorenz-63 no
     * faster on two workers, and the first worker needs lanes to spare for its larger task. */
    MAX_SHARED_LANES = 80,
    SHARED_VALUES = 240,
    /* Cells of the grid if neither propagator has a step: fine enough never to matter if work is
     * counted, and otherwise the chunks that a cautious user would set. */
    COUNTED_CELLS = 1 << 24,
    UNCOUNTED_CELLS = 1024,
    /* With up to this many windows left, the chunks are sized so that the last window is full. */
    MAX_EVEN_WINDOWS = 6,
    /* With fewer for each worker, half a window would leave lanes idle. */
    MIN_CHUNKS_FOR_HALVES = 4,
    /* With fewer left, the half-empty batches at both ends would cost more than halves gain. */
    MIN_WINDOWS_FOR_HALVES = 8,
};

/* A first plan's fine batch takes this many times its overhead, which then costs a fifth of the
 * speed. */
static const double work_over_overhead = 4;

/* Neighbouring candidates differ by this factor. The time is flat to a few percent over it. */
static const double ladder_ratio = 1.4;

/* A search shortens chunks by at most this factor, which is six rungs of that ladder. */
static const double max_shortening = 8;

/* Another plan must be this much faster, since a change repeats coarse solves. */
static const double min_improvement = 1.02;
/* It also mixes lengths in lanes. On 16 small systems, 1.02 was 1% slower with a given coarse
 * propagator, and 1.1 as much with a chosen one. */
static const double min_laned_improvement = 1.04;

/* The coarse step may shorten by this factor, which takes a first jump of a million tolerances down
 * to one at order 5. The model holds ever better in that direction. */
static const double max_step_shortening = 16;

/* A plan with the secant correction must be this much faster. Its memory is some three times
 * Parareal's, and it has to learn afresh after each change. */
static const double min_secant_gain = 1.15;

/* With lanes on more than two workers, plans that differ much in their work take about the same
 * time. But threads often share a core's vector units, or the core. So the time is weighted by the
 * work to this power. With 0, Lorenz-63 took 1.3 times as long on 64 workers that shared two cores,
 * and 3 narrowed its window to a lane for each worker. */
static const double work_exponent = 2;
/* That may cost this factor over the fastest plan, on a machine that does have the cores. */
static const double max_frugal_slowdown = 1.5;

/* A length that is this part of a cell short of a whole number is taken as that number. Rounding
 * leaves far less, even of 10^12 cells. */
static const double cell_rounding = 1e-3;

static pt_grid make_grid(const pt_plan_input *input)
{
    const double step = input->fine.step > 0 ? input->fine.step : input->coarse.step;
    size_t cells = input->fine.counts_work ? COUNTED_CELLS : UNCOUNTED_CELLS;
    if (input->chunks != PARATIME_AUTO) {
        cells = input->chunks;
    } else if (step > 0) {
        cells = pt_step_count(input->t0, input->t1, step);
    }
    return pt_grid_make(input->t0, input->t1, cells);
}

/* A chunk that is a whole number of coarse steps wastes none of them. */
static size_t choose_quantum(const pt_plan_input *input, const pt_grid *grid)
{
    if (input->chunks != PARATIME_AUTO || grid->cells == 0) {
        return 1;
    }
    if (input->chunk_length > 0) {
        return (size_t)fmax(1, input->chunk_length / fabs(grid->width) + cell_rounding);
    }
    const double per_coarse_step = input->coarse.step / fabs(grid->width);
    const double per_worker = (double)grid->cells / (double)input->workers;
    return (size_t)fmax(1, fmin(per_coarse_step + cell_rounding, per_worker));
}

static bool has_many_laned_workers(const pt_plan_input *input)
{
    return input->fine.lane_multiple > 1 && input->workers > 2;
}

static size_t widest_window(const pt_plan_input *input)
{
    if (input->window != PARATIME_AUTO) {
        return input->chunks != PARATIME_AUTO
                   ? input->window
                   : pt_size_min(input->window, pt_size_max(PT_MAX_WINDOW, input->workers));
    }
    size_t lanes = pt_has_lanes(input) ? input->fine.lanes : 1;
    if (input->workers > 1) {
        lanes = pt_size_min(lanes, pt_size_max(MAX_SHARED_LANES, SHARED_VALUES / input->dim));
    }
    const size_t one_vector_each = input->workers * input->fine.lane_multiple;
    return pt_size_min(input->workers * lanes, pt_size_max(MAX_LANED_WINDOW, one_vector_each));
}

pt_plan_space pt_plan_space_make(const pt_plan_input *input)
{
    pt_plan_space space = {.input = *input, .grid = make_grid(input)};
    space.quantum = choose_quantum(input, &space.grid);
    space.capacity = pt_size_max(
        pt_size_min(widest_window(input), pt_divide_up(space.grid.cells, space.quantum)), 1);
    return space;
}

pt_plan_space pt_first_trial_space(const pt_plan_space *space)
{
    pt_plan_space first = *space;
    if (has_many_laned_workers(&space->input) && space->input.window == PARATIME_AUTO) {
        first.input.workers = 2;
        first.capacity = pt_size_min(widest_window(&first.input), space->capacity);
    }
    return first;
}

size_t pt_whole_cells(const pt_plan_space *space, double cells)
{
    if (space->input.chunks != PARATIME_AUTO || space->input.chunk_length > 0) {
        return space->quantum;
    }
    const double quanta = ceil(fmin(cells, (double)space->grid.cells) / (double)space->quantum);
    return (size_t)fmax(1, quanta) * space->quantum;
}

/* The next narrower window that leaves no worker and no vector partly idle; 1 after the last. */
static size_t narrower(const pt_plan_input *input, size_t window)
{
    const size_t wanted = (size_t)((double)window / ladder_ratio);
    const size_t units[] = {input->workers * input->fine.lane_multiple, input->workers, 1};
    size_t i = 0;
    while (i < 2 && window <= units[i]) {
        i++;
    }
    return pt_size_max(wanted / units[i], 1) * units[i];
}

/* The error of a guess grows along all the chunks that were guessed together. Taking in half a
 * window at a time shortens that stretch, and batches stay full: half new chunks, half corrected
 * ones. */
static bool takes_halves(const pt_plan_input *input, const pt_plan *plan, size_t cells_left)
{
    return input->window == PARATIME_AUTO && input->retires_by_jumps &&
           plan->window / MIN_CHUNKS_FOR_HALVES >= pt_busy_workers(input, plan->window) &&
           cells_left / plan->cells / plan->window >= MIN_WINDOWS_FOR_HALVES;
}

static size_t shortest_cells(const pt_plan_space *space, const pt_cost_model *model,
                             const pt_plan *plan)
{
    const pt_plan_input *input = &space->input;
    const size_t window = plan->window;
    const double overhead = pt_overhead(input, window);
    const double serial_solves =
        pt_iteration_time(input, window, (double)window, 0, false) - overhead;
    /* An explicit coarse pass grows with the chunks too, and with many workers it is the larger
     * part. */
    const pt_coarse_model *method = &model->methods[plan->method];
    const double pass = method->implicit ? 0
                                         : (double)window * method->step_work /
                                               fmax(plan->coarse_step, 1) / model->cell_work;
    const double start = pt_work_weight(input, input->fine.implicit) * input->fine.start_work;
    return pt_whole_cells(space, work_over_overhead *
                                     (overhead / fmax(fmax(serial_solves, pass), 1) + start) /
                                     model->cell_work);
}

pt_plan pt_first_plan(const pt_plan_space *space, const pt_cost_model *model, const pt_plan *like,
                      size_t cells_left, double max_risk)
{
    const pt_plan_input *input = &space->input;
    pt_plan plan = {.method = like->method, .coarse_step = like->coarse_step};
    size_t most_cells = SIZE_MAX;
    for (plan.window = space->capacity;; plan.window = narrower(input, plan.window)) {
        plan.cells = pt_size_min(pt_size_min(shortest_cells(space, model, &plan), most_cells),
                                 pt_whole_cells(space, (double)cells_left / (double)plan.window));
        /* Lanes would wait for these chunks once the window has widened. */
        most_cells = pt_has_lanes(input) ? plan.cells : SIZE_MAX;
        plan.halves = takes_halves(input, &plan, cells_left);
        if (plan.window == 1 || input->window != PARATIME_AUTO ||
            (plan.cells < cells_left &&
             pt_predict(input, model, &plan, cells_left).risk <= max_risk)) {
            return plan;
        }
    }
}

double pt_plan_time(const pt_cost_model *model, const pt_prediction *prediction, size_t cells_left)
{
    const double serial = (double)cells_left * model->cell_work;
    return PT_LEAST_SPEED * prediction->cautious > serial
               ? fmax(prediction->time, prediction->cautious)
               : prediction->time;
}

/* ---- The search: one coordinate at a time, over its whole range. ---- */

typedef struct search {
    const pt_plan_space *space;
    const pt_cost_model *model;
    const pt_plan *present;
    size_t cells_left;
    pt_search_limits limits;
    bool with_levels; /* as many as each window has room for */
    double max_time;  /* if not 0, the search weights the time by the work, within this time */
    pt_plan best;
    double best_score;
} search;

/* Lower is better. */
static double score(const search *self, const pt_plan *plan)
{
    const pt_plan_input *input = &self->space->input;
    const pt_prediction prediction = pt_predict(input, self->model, plan, self->cells_left);
    const bool too_risky =
        input->window == PARATIME_AUTO && prediction.risk > self->limits.max_risk;
    const pt_coarse_model *method = &self->model->methods[plan->method];
    const bool bad_step = plan->coarse_step > method->longest_step ||
                          (double)plan->cells / pt_coarse_steps(plan) < method->shortest_step;
    const bool too_long = (double)plan->window * (double)plan->cells > self->limits.longest_window;
    if (too_risky || bad_step || too_long) {
        return INFINITY;
    }
    const double time = pt_plan_time(self->model, &prediction, self->cells_left);
    if (self->max_time == 0) {
        return time;
    }
    return time <= self->max_time ? time * pow(prediction.work, work_exponent) : INFINITY;
}

static void consider(search *self, pt_plan plan)
{
    const double windows = (double)self->cells_left / (double)plan.cells / (double)plan.window;
    if (windows < MAX_EVEN_WINDOWS) {
        plan.cells = pt_whole_cells(self->space, (double)self->cells_left / (double)plan.window /
                                                     fmax(round(windows), 1));
    }
    plan.halves = takes_halves(&self->space->input, &plan, self->cells_left);
    plan.levels =
        self->with_levels
            ? pt_levels_for(pt_size_min(plan.window, pt_divide_up(self->cells_left, plan.cells)))
            : 0;
    const double value = score(self, &plan);
    if (value < self->best_score) {
        self->best = plan;
        self->best_score = value;
    }
}

static void vary_window(search *self)
{
    const pt_plan_input *input = &self->space->input;
    pt_plan plan = self->best;
    for (plan.window = self->space->capacity; input->window == PARATIME_AUTO && plan.window > 1;
         plan.window = narrower(input, plan.window)) {
        consider(self, plan);
    }
}

static void vary_chunks(search *self)
{
    const double present = (double)self->present->cells;
    const double longest = fmin(fmax(present * self->limits.longer_chunks, self->best.coarse_step),
                                (double)self->cells_left);
    pt_plan plan = self->best;
    size_t last = 0;
    double cells = longest;
    while (cells * max_shortening >= fmin(present, longest) && last != self->space->quantum) {
        plan.cells = pt_whole_cells(self->space, cells);
        if (plan.cells != last && self->space->input.chunks == PARATIME_AUTO) {
            consider(self, plan);
        }
        last = plan.cells;
        cells /= ladder_ratio;
    }
}

/* Steps that divide the chunk, from the longest down to one that costs as much as the fine
 * propagator. */
static void vary_step(search *self)
{
    const pt_plan_input *input = &self->space->input;
    const pt_coarse_model *method = &self->model->methods[self->best.method];
    const double centre = self->best.method == self->present->method ? self->present->coarse_step
                                                                     : method->error_step;
    const double shortest =
        fmax(centre / max_step_shortening, method->step_work / self->model->cell_work);
    pt_plan plan = self->best;
    const double cells = (double)plan.cells;
    /* An implicit method may always try one step for each chunk. */
    const double longest =
        fmin(fmax(centre * self->limits.longer_step, method->implicit ? cells : 0),
             method->longest_step);
    double step = longest;
    while (input->chunks == PARATIME_AUTO && step > cells) {
        pt_plan longer = plan;
        longer.cells = pt_whole_cells(self->space, step - 1);
        longer.coarse_step = step;
        if (longer.cells < self->cells_left) {
            consider(self, longer);
        }
        step /= ladder_ratio;
    }
    double steps = ceil(cells / longest);
    while (isfinite(steps)) {
        plan.coarse_step = cells / steps;
        consider(self, plan);
        if (plan.coarse_step < shortest) {
            break;
        }
        steps = ceil(steps * sqrt(ladder_ratio));
    }
}

/* Keeps the method and the additions of `self.best`. It ends early where it is far from
 * `rival_score`. */
static search search_from(search self, double rival_score)
{
    for (int round = 0; round < 2; round++) {
        const double before = self.best_score;
        if (self.space->input.chooses_coarse) {
            vary_step(&self);
        }
        vary_chunks(&self);
        vary_window(&self);
        if (self.best_score * min_improvement > before ||
            self.best_score > ladder_ratio * rival_score) {
            break;
        }
    }
    return self;
}

static void keep_better(search *best, const search *other)
{
    if (other->best_score < best->best_score) {
        *best = *other;
    }
}

/* Searches with the method of `start.best`: plain Parareal, and then with what may be added. */
static void search_method(search start, search *best)
{
    const pt_plan_input *input = &start.space->input;
    start.best.levels = 0;
    start.best.secant = false;
    const search plain = search_from(start, best->best_score);
    keep_better(best, &plain);
    /* The longer steps of the levels need an implicit method, and keep no accuracy for a wave. */
    const bool implicit = start.model->methods[start.best.method].implicit;
    if (input->may_add_levels && implicit && start.model->diffusive &&
        pt_levels_for(input->workers) > 0) {
        search multilevel = start;
        multilevel.with_levels = true;
        multilevel = search_from(multilevel, best->best_score);
        keep_better(best, &multilevel);
    }
    /* A search takes time too, so this one is only for chunks that are long beside the algebra. */
    start.best.secant = true;
    const double longest = (double)start.present->cells * start.limits.longer_chunks;
    if (input->may_correct && pt_addition_time(input, start.model, &start.best, start.best.window,
                                               false) < longest * start.model->cell_work) {
        search corrected = search_from(start, best->best_score);
        corrected.best_score *= min_secant_gain;
        keep_better(best, &corrected);
    }
}

/* From `start.best`, but `start.present` stays unless another is clearly better. */
static pt_plan search_all(search start)
{
    search best = start;
    best.best = *start.present;
    const bool has_lanes = pt_has_lanes(&start.space->input);
    best.best_score =
        score(&start, start.present) / (has_lanes ? min_laned_improvement : min_improvement);
    for (size_t method = 0; method < PT_MAX_COARSE_METHODS; method++) {
        start.best.method = method;
        if (start.model->methods[method].usable) {
            search_method(start, &best);
        }
    }
    return best.best;
}

pt_plan pt_best_plan(const pt_plan_space *space, const pt_cost_model *model, const pt_plan *present,
                     size_t cells_left, pt_search_limits limits)
{
    search self = {.space = space,
                   .model = model,
                   .present = present,
                   .cells_left = cells_left,
                   .limits = limits,
                   .best = *present,
                   .best_score = INFINITY};
    self.best = search_all(self);
    if (!has_many_laned_workers(&space->input)) {
        return self.best;
    }
    const double fastest = score(&self, &self.best);
    /* At least the square root of the gain over serial stepping must remain. */
    const double slowdown =
        fmin(max_frugal_slowdown, sqrt((double)cells_left * model->cell_work / fastest));
    if (slowdown > 1) {
        self.max_time = slowdown * fastest;
        self.best = search_all(self);
    }
    return self.best;
}
