/* The window's length moves up and down a ladder. At level 0 it holds enough chunks to fill every
 * lane, each just long enough to pay for its handling. Levels above lengthen the chunks; levels
 * below halve their number. A trial lasts until a window's worth has retired. */
#include "parareal/planner.h"

#include <paratime/solver.h>

#include "base/memory.h"

enum {
    HIGHEST_LEVEL = 7,
    MIN_TRIAL_CHUNKS = 8,
    MAX_TRIAL_BATCHES = 12,
    /* Cells for a fine propagator with no step: many if its work can be counted, else few. */
    COUNTED_CELLS = 1 << 24,
    UNCOUNTED_CELLS = 1024,
};

/* The cost model. Handling costs are those of an ordinary processor, on which one equation of a
 * short system takes a few nanoseconds. */
static const double batch_handling = 1500;
static const double chunk_handling = 25;
static const double payoff = 10;             /* work over handling, at level 0 */
static const double min_evaluations = 400;   /* per chunk, where a step is not known */
static const double serial_chunk_work = 1e5; /* makes the handling of serial chunks vanish */
static const double uncounted_cell_work = 1e6;
static const double uncounted_ratio = 50; /* fine work over coarse */

/* When to move. */
static const double level_ratio = 1.5;
static const double few_solves = 1.06; /* over the fewest that a window needs */
static const double many_solves = 1.18;
static const double max_log_growth = 8; /* of a perturbation across the window */
static const double min_gain = 1.05;
static const double first_patience = 20;
static const double max_patience = 320;

static bool chooses_chunks(const pt_planner *planner)
{
    return planner->given.chunks == PARATIME_AUTO;
}

static bool chooses_window(const pt_planner *planner)
{
    return planner->given.window == PARATIME_AUTO;
}

static pt_grid make_grid(const pt_situation *given)
{
    const double step = given->fine.step > 0 ? given->fine.step : given->coarse.step;
    size_t cells = given->fine.counts_work ? COUNTED_CELLS : UNCOUNTED_CELLS;
    if (given->chunks != PARATIME_AUTO) {
        cells = given->chunks;
    } else if (step > 0) {
        cells = pt_step_count(given->t0, given->t1, step);
    }
    return pt_grid_make(given->t0, given->t1, cells);
}

/* A chunk that is a whole number of coarse steps wastes none of them. */
static size_t choose_quantum(const pt_planner *planner, size_t widest)
{
    if (!chooses_chunks(planner) || planner->grid.cells == 0) {
        return 1;
    }
    const double per_coarse_step = planner->given.coarse.step / fabs(planner->grid.width);
    const double fills_window = (double)planner->grid.cells / (double)widest;
    return (size_t)fmax(1, fmin(per_coarse_step + 1e-3, fills_window));
}

static double handling(const pt_planner *planner, size_t chunks)
{
    const pt_situation *given = &planner->given;
    return batch_handling + (double)chunks * (chunk_handling + (double)given->dim);
}

/* How many times faster than one after another the workers and lanes solve that many chunks. */
static double parallelism(const pt_planner *planner, size_t chunks)
{
    const double per_worker = (double)pt_divide_up(chunks, planner->given.workers);
    return (double)chunks / per_worker *
           fmin(planner->given.fine.lane_gain, fmax(1, per_worker / 2));
}

static size_t whole_cells(const pt_planner *planner, double cells)
{
    const double quanta = ceil(fmin(cells, (double)planner->grid.cells) / (double)planner->quantum);
    return (size_t)fmax(1, quanta) * planner->quantum;
}

/* The length of a chunk at level 0. */
static double shortest_cells(const pt_planner *planner)
{
    const pt_situation *given = &planner->given;
    if (planner->cell_work == 0) {
        return (double)planner->quantum;
    }
    /* Handling is paid on one thread, so ever more workers would ask for ever longer chunks. */
    const size_t chunks = pt_size_min(planner->capacity, 2 * given->fine.lanes);
    double work =
        payoff * handling(planner, chunks) * parallelism(planner, chunks) / (double)chunks;
    if (given->fine.step == 0 || given->coarse.step == 0) {
        work = fmax(work, min_evaluations * (double)given->dim);
    }
    return fmax(work / planner->cell_work, (double)planner->quantum);
}

static size_t window_at(const pt_planner *planner, int level)
{
    const pt_situation *given = &planner->given;
    if (level >= 0) {
        return planner->capacity;
    }
    const size_t unit = given->workers * given->fine.lane_multiple;
    return pt_size_min(pt_round_up(planner->capacity >> -level, unit), planner->capacity);
}

static void apply(pt_planner *planner)
{
    planner->window = planner->serial ? 1 : window_at(planner, planner->level);
    if (!chooses_chunks(planner)) {
        planner->cells = 1;
        return;
    }
    double cells = shortest_cells(planner);
    if (planner->serial) {
        cells = planner->cell_work > 0 ? fmax(cells, serial_chunk_work / planner->cell_work)
                                       : cells * MIN_TRIAL_CHUNKS;
    }
    for (int level = 0; !planner->serial && level < planner->level; level++) {
        cells *= level_ratio;
    }
    planner->cells = whole_cells(planner, cells);
}

pt_planner pt_planner_make(const pt_situation *given)
{
    pt_planner planner = {.given = *given, .grid = make_grid(given), .patience = first_patience};
    const bool alone = given->workers == 1 && given->fine.lane_gain <= 1;
    size_t widest = given->window;
    if (chooses_window(&planner)) {
        widest = alone ? 1 : given->workers * given->fine.lanes;
    }
    planner.quantum = choose_quantum(&planner, widest);
    planner.capacity =
        pt_size_max(pt_size_min(widest, pt_divide_up(planner.grid.cells, planner.quantum)), 1);
    planner.cell_work = given->fine.step > 0 ? given->fine.step_work : 0;

    planner.highest_level = chooses_chunks(&planner) ? HIGHEST_LEVEL : 0;
    const size_t narrowest = pt_size_max(given->workers * given->fine.lane_multiple, 2);
    while (chooses_window(&planner) &&
           planner.capacity >> (1 - planner.lowest_level) >= narrowest) {
        planner.lowest_level--;
    }
    if (chooses_window(&planner) && alone) {
        planner.serial = true;
        planner.serial_work_left = INFINITY;
    }
    apply(&planner);
    return planner;
}

bool pt_planner_is_classic(const pt_planner *planner)
{
    return !chooses_chunks(planner) && !chooses_window(planner) &&
           planner->capacity >= planner->grid.cells;
}

static void add(pt_tally *sum, const pt_tally *batch)
{
    sum->batches += batch->batches;
    sum->solves += batch->solves;
    sum->cells += batch->cells;
    sum->fine_work += batch->fine_work;
    sum->coarse_work += batch->coarse_work;
    sum->retired += batch->retired;
    sum->retired_solves += batch->retired_solves;
    sum->log_growth += batch->log_growth;
    sum->growth_time += batch->growth_time;
}

/* The batch, with an assumption for the work that was not counted. */
static pt_tally complete(const pt_planner *planner, pt_tally batch)
{
    if (!planner->given.fine.counts_work) {
        batch.fine_work = batch.cells * uncounted_cell_work;
    }
    if (!planner->given.fine.counts_work || !planner->given.coarse.counts_work) {
        batch.coarse_work = batch.fine_work / uncounted_ratio;
    }
    return batch;
}

/* Fine solves for each chunk that retires. Those that have retired say it best, unless the trial
 * ran out while most were still in the window. */
static double solves_per_chunk(const pt_planner *planner)
{
    const pt_tally *trial = &planner->trial;
    const size_t solves = trial->retired >= planner->window ? trial->retired_solves : trial->solves;
    return (double)solves / (double)trial->retired;
}

/* -1 to shorten the window, 1 to lengthen it. */
static int direction(const pt_planner *planner)
{
    const pt_tally *trial = &planner->trial;
    const double window = (double)planner->window;
    const double length = window * (double)planner->cells * fabs(planner->grid.width);
    const double log_growth =
        trial->growth_time > 0 ? trial->log_growth / trial->growth_time * length : 0;
    /* Of two batches, the first retires one chunk and the second a whole window. */
    const double excess = solves_per_chunk(planner) / (2 * window / (window + 1));
    if (log_growth > max_log_growth) {
        return -1;
    }
    if (excess > many_solves) {
        /* Where a chunk damps errors strongly, a longer one converges sooner. */
        return log_growth < -window ? 1 : -1;
    }
    return excess < few_solves && log_growth * level_ratio < max_log_growth;
}

static void end_trial(pt_planner *planner)
{
    const double gain = planner->trial.fine_work / solves_per_chunk(planner) / planner->trial_cost;
    if (gain >= min_gain || !chooses_window(planner)) {
        const int level = planner->level + direction(planner);
        if (level >= planner->lowest_level && level <= planner->highest_level) {
            planner->level = level;
        }
        planner->patience = first_patience;
    } else if (planner->level > 0) {
        planner->level = 0;
    } else {
        planner->serial = true;
        planner->serial_work_left = planner->patience * planner->trial_cost;
        planner->patience = fmin(2 * planner->patience, max_patience);
        /* The next trial starts lower, and when there is no lower, from the top again. */
        planner->level = planner->level > planner->lowest_level ? planner->level - 1 : 0;
    }
    planner->trial = (pt_tally){0};
    planner->trial_cost = 0;
}

void pt_planner_observe(pt_planner *planner, const pt_tally *batch)
{
    if (!chooses_chunks(planner) && !chooses_window(planner)) {
        return;
    }
    const pt_tally seen = complete(planner, *batch);
    if (planner->serial) {
        planner->serial_work_left -= seen.fine_work;
        planner->serial = planner->serial_work_left > 0;
    } else {
        add(&planner->trial, &seen);
        planner->trial_cost += handling(planner, seen.solves) + seen.coarse_work +
                               seen.fine_work / parallelism(planner, seen.solves);
        if (planner->trial.retired < pt_size_max(planner->window, MIN_TRIAL_CHUNKS) &&
            planner->trial.batches < MAX_TRIAL_BATCHES) {
            return;
        }
        end_trial(planner);
    }
    if (planner->given.fine.counts_work) {
        planner->cell_work = seen.fine_work / seen.cells;
    }
    apply(planner);
}
