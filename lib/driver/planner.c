/* The window moves up and down a ladder of lengths. At rung 0 it holds enough chunks to fill the
 * lanes, each just long enough to pay for its handling. Rungs above lengthen the chunks; rungs
 * below hold fewer. After each trial, which lasts until a window's worth has retired, a cost model
 * says which rung would have been fastest, or that serial stepping would. */
#include "driver/planner.h"

#include <paratime/solver.h>

#include "base/memory.h"

enum {
    HIGHEST_RUNG = 12,
    MAX_CLIMB = 2,        /* rungs after one trial */
    FIRST_WINDOW = 128,   /* unless there are more workers */
    MAX_WINDOW = 1 << 16, /* of automatic chunks, unless there are more workers */
    MAX_LANE_WINDOW =
        512, /* or a vector for each worker; beyond it the coarse pass outlasts the lanes */
    /* For each of several workers, so that the first has lanes to spare for a larger task. Short
     * states need this many values in flight to hide their latency. */
    MAX_SHARED_LANES = 80,
    SHARED_VALUES = 240,
    MIN_STAGGERED_CHUNKS = 4, /* for each worker */
    MIN_TRIAL_CHUNKS = 8,
    MAX_TRIAL_BATCHES = 12,
    UNCOUNTED_SERIAL_QUANTA = 8,
    /* Cells for a fine propagator with no step: many if its work can be counted, else few. */
    COUNTED_CELLS = 1 << 24,
    UNCOUNTED_CELLS = 1024,
};

/* The cost model. Handling is in calls of a right-hand side that is as cheap as they come. */
static const double batch_handling = 200;
static const double max_batch_handling = 8000; /* in work; a few microseconds */
static const double chunk_handling = 5;
static const double payoff = 4.2;          /* work over handling, at rung 0 */
static const double min_evaluations = 400; /* per chunk, where a step is not known */
/* Per chunk. Step-size control spends about five on its start, however short the chunk. */
static const double min_adaptive_steps = 50;
static const double serial_chunk_work = 1e5; /* makes the handling of serial chunks vanish */
static const double uncounted_cell_work = 1e6;
static const double uncounted_ratio = 50; /* fine work over coarse */

static const double rung_ratio = 4.0 / 3;
static const double memory = 0.75;    /* the weight of earlier trials */
static const double max_surprise = 1; /* in solves for each chunk, beyond which they have none */
static const double worth_moving = 1.005; /* in predicted speed */
static const double max_shrinking = 3;    /* of the window's length, with its chunks kept */
static const double min_gain = 1.05;      /* over serial stepping */
static const double first_patience = 20;
static const double max_patience = 320;

static bool chooses_chunks(const pt_planner *planner)
{
    return planner->input.chunks == PARATIME_AUTO;
}

static bool chooses_window(const pt_planner *planner)
{
    return planner->input.window == PARATIME_AUTO;
}

/* ---- The cost model. ---- */

static double handling(const pt_planner *planner, size_t chunks)
{
    const double dim = (double)planner->input.dim;
    return fmin(batch_handling * dim, max_batch_handling) + (double)chunks * chunk_handling * dim;
}

/* The time of an iteration, whose chunks take this work between them. The coarse pass is serial. A
 * worker's first lane takes as long as a serial solve, and each further one a fraction of that. */
static double iteration_cost(const pt_planner *planner, size_t chunks, double fine_work,
                             double coarse_work)
{
    const pt_plan_input *input = &planner->input;
    const double lanes = (double)pt_divide_up(chunks, input->workers);
    const double serial_solves = 1 + (lanes - 1) / input->fine.lane_gain;
    return handling(planner, chunks) + coarse_work + serial_solves * fine_work / (double)chunks;
}

/* The error of a guess grows along all the chunks that were guessed together. Taking in half a
 * window at a time shortens that stretch, and batches stay full: half new chunks, half corrected
 * ones. With few chunks for each worker, the short batches on the way there would cost as much as
 * full ones. */
static size_t usual_intake(const pt_planner *planner)
{
    const bool staggers = chooses_window(planner) && planner->input.retires_by_jumps &&
                          planner->window / MIN_STAGGERED_CHUNKS >= planner->input.workers;
    return staggers ? planner->window / 2 + 1 : planner->window;
}

/* Where all goes well, the first of two batches retires one chunk and the second a whole window. */
static double usual_solves(size_t window)
{
    return 2 * (double)window / (double)(window + 1);
}

/* ---- The ladder. ---- */

static size_t whole_cells(const pt_planner *planner, double cells)
{
    const double quanta = ceil(fmin(cells, (double)planner->grid.cells) / (double)planner->quantum);
    return (size_t)fmax(1, quanta) * planner->quantum;
}

static double scaled(double value, int rung)
{
    for (int i = 0; i < abs(rung); i++) {
        value = rung > 0 ? value * rung_ratio : value / rung_ratio;
    }
    return value;
}

static size_t cells_at(const pt_planner *planner, int rung)
{
    const pt_plan_input *input = &planner->input;
    if (!chooses_chunks(planner)) {
        return 1;
    }
    const size_t chunks = pt_size_min(planner->capacity, 2 * input->fine.lanes);
    double work = payoff * handling(planner, chunks) / (double)chunks *
                  fmin(input->fine.lane_gain, (double)chunks);
    if (input->fine.step == 0 || input->coarse.step == 0) {
        work = fmax(work, min_evaluations * (double)input->dim);
    }
    if (input->fine.step == 0) {
        work = fmax(work, min_adaptive_steps * input->fine.step_work);
    }
    const size_t shortest =
        whole_cells(planner, planner->cell_work > 0 ? work / planner->cell_work : 1);
    return rung > 0 ? whole_cells(planner, scaled((double)shortest, rung)) : shortest;
}

static size_t window_at(const pt_planner *planner, int rung)
{
    if (rung >= 0) {
        return planner->capacity;
    }
    const size_t chunks = (size_t)scaled((double)planner->capacity, rung);
    const size_t multiple = planner->input.fine.lane_multiple;
    const size_t full_vectors = planner->input.workers * multiple;
    return pt_size_min(pt_round_up(chunks, chunks > full_vectors ? full_vectors : multiple),
                       planner->capacity);
}

static void apply(pt_planner *planner)
{
    const double cells_before = (double)planner->window * (double)planner->cells;
    planner->window = planner->serial ? 1 : window_at(planner, planner->rung);
    planner->cells = cells_at(planner, planner->serial ? 0 : planner->rung);
    if (planner->serial && chooses_chunks(planner)) {
        const double cells = planner->input.fine.counts_work && planner->cell_work > 0
                                 ? serial_chunk_work / planner->cell_work
                                 : (double)(UNCOUNTED_SERIAL_QUANTA * planner->quantum);
        planner->cells = pt_size_max(planner->cells, whole_cells(planner, cells));
    }
    /* A window that was far too long would otherwise be worked off a chunk at a time. */
    planner->start_over =
        planner->serial ||
        (double)planner->window * (double)planner->cells * max_shrinking < cells_before;
    if (planner->cell_work > 0) {
        planner->coarse_pass_ratio =
            planner->coarse_work / planner->cell_work * planner->input.fine.lane_gain;
    }
}

/* ---- The first choice. ---- */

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
static size_t choose_quantum(const pt_planner *planner)
{
    if (!chooses_chunks(planner) || planner->grid.cells == 0) {
        return 1;
    }
    const double per_coarse_step = planner->input.coarse.step / fabs(planner->grid.width);
    const double per_worker = (double)planner->grid.cells / (double)planner->input.workers;
    return (size_t)fmax(1, fmin(per_coarse_step + 1e-3, per_worker));
}

static double work_per_cell(const pt_planner *planner, const pt_traits *traits)
{
    return traits->step > 0 ? traits->step_work * fabs(planner->grid.width) / traits->step : 0;
}

static size_t useful_window(const pt_plan_input *input)
{
    size_t lanes = input->fine.lane_gain > 1 ? input->fine.lanes : 1;
    if (input->workers > 1) {
        lanes = pt_size_min(lanes, pt_size_max(MAX_SHARED_LANES, SHARED_VALUES / input->dim));
    }
    return pt_size_min(input->workers * lanes,
                       pt_size_max(MAX_LANE_WINDOW, input->workers * input->fine.lane_multiple));
}

void pt_plan_input_fingerprint(const pt_plan_input *input, pt_fingerprint *fingerprint)
{
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, input->t0, "t0");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, input->t1, "t1");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, pt_fingerprint_count(input->chunks),
                              "chunks (-1 is automatic)");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, pt_fingerprint_count(input->window),
                              "the window (-1 is automatic)");
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, input->fine.lane_multiple,
                            "whether there is a batch right-hand side");
}

pt_planner pt_planner_make(const pt_plan_input *input)
{
    pt_planner planner = {.input = *input, .grid = make_grid(input), .patience = first_patience};
    const bool alone = input->one_crossing || (input->workers == 1 && input->fine.lane_gain <= 1);
    size_t widest = input->window;
    if (chooses_window(&planner)) {
        widest = alone ? 1 : useful_window(input);
    } else if (chooses_chunks(&planner)) {
        /* The grid would not limit it: it may have millions of cells, however easy the problem. */
        widest = pt_size_min(widest, pt_size_max(MAX_WINDOW, input->workers));
    }
    planner.quantum = choose_quantum(&planner);
    planner.capacity =
        pt_size_max(pt_size_min(widest, pt_divide_up(planner.grid.cells, planner.quantum)), 1);
    planner.cell_work = work_per_cell(&planner, &input->fine);
    planner.coarse_work = work_per_cell(&planner, &input->coarse);

    planner.highest_rung = chooses_chunks(&planner) ? HIGHEST_RUNG : 0;
    while (chooses_window(&planner) && scaled((double)planner.capacity, planner.lowest_rung - 1) >=
                                           (double)pt_size_max(input->fine.lane_multiple, 2)) {
        planner.lowest_rung--;
    }
    while (planner.rung > planner.lowest_rung &&
           window_at(&planner, planner.rung - 1) >= pt_size_max(FIRST_WINDOW, input->workers)) {
        planner.rung--;
    }
    if (chooses_window(&planner) && alone) {
        planner.serial = true;
        planner.serial_work_left = INFINITY;
    }
    apply(&planner);
    planner.intake = usual_intake(&planner);
    return planner;
}

bool pt_planner_adapts(const pt_planner *planner)
{
    return chooses_chunks(planner) || chooses_window(planner);
}

bool pt_planner_is_classic(const pt_planner *planner)
{
    return !pt_planner_adapts(planner) && planner->capacity >= planner->grid.cells;
}

/* ---- Later ones. ---- */

static void add(pt_batch_stats *sum, const pt_batch_stats *batch)
{
    sum->batches += batch->batches;
    sum->solves += batch->solves;
    sum->cells += batch->cells;
    sum->fine_work += batch->fine_work;
    sum->coarse_work += batch->coarse_work;
    sum->lost_work += batch->lost_work;
    sum->retired += batch->retired;
    sum->retired_solves += batch->retired_solves;
    sum->log_growth += batch->log_growth;
    sum->growth_time += batch->growth_time;
}

/* The batch, with an assumption for the work that was not counted. */
static pt_batch_stats complete(const pt_planner *planner, pt_batch_stats batch)
{
    if (!planner->input.fine.counts_work) {
        batch.fine_work = batch.cells * uncounted_cell_work;
    }
    if (!planner->input.fine.counts_work || !planner->input.coarse.counts_work) {
        batch.coarse_work = batch.fine_work / uncounted_ratio;
    }
    return batch;
}

/* Fine solves for each chunk that retires. Those that have retired say it best, unless the trial
 * ran out while most were still in the window. */
static double solves_per_chunk(const pt_planner *planner)
{
    const pt_batch_stats *trial = &planner->trial;
    const size_t solves = trial->retired >= planner->window ? trial->retired_solves : trial->solves;
    return (double)solves / (double)pt_size_max(trial->retired, 1);
}

/* The excess of solves to expect at another rung. It goes as a power of the window's length: the
 * higher, the more the secants say that errors grow across the window, and negative where each
 * chunk damps them strongly. */
static double excess_at(const pt_planner *planner, int rung)
{
    const pt_batch_stats *trial = &planner->trial;
    const double window = (double)planner->window;
    const double cells = window * (double)planner->cells;
    const double rate = trial->growth_time > 0 ? trial->log_growth / trial->growth_time : 0;
    const double log_growth = rate * cells * fabs(planner->grid.width);
    const double power = log_growth < -window && rung > 0 && rung > planner->rung
                             ? -0.5
                             : fmin(fmax(1.2 + log_growth / 4, 0.6), 2);
    const double ratio = (double)window_at(planner, rung) * (double)cells_at(planner, rung) / cells;
    return planner->excess * (planner->excess > 0 ? pow(ratio, power) : 1);
}

/* The predicted speed at a rung, over that of serial stepping. */
static double gain_at(const pt_planner *planner, int rung, double excess)
{
    const pt_batch_stats *trial = &planner->trial;
    const size_t window = window_at(planner, rung);
    const double share = (double)window * (double)cells_at(planner, rung) / trial->cells;
    const double work = share * trial->fine_work;
    const double solves = fmin(usual_solves(window) + excess, (double)window);
    return work / fmax(solves, 1) /
           iteration_cost(planner, window, work, share * trial->coarse_work);
}

static int best_rung(const pt_planner *planner)
{
    int best = planner->rung;
    double best_gain = worth_moving * gain_at(planner, best, excess_at(planner, best));
    const int highest = planner->rung + MAX_CLIMB;
    for (int rung = highest < planner->highest_rung ? highest : planner->highest_rung;
         rung >= planner->lowest_rung; rung--) {
        /* All workers wait for this search, so it gives up at the first shorter window that would
         * lose even with no excess. */
        if (rung < planner->rung && gain_at(planner, rung, fmin(planner->excess, 0)) < best_gain) {
            break;
        }
        const double gain = gain_at(planner, rung, excess_at(planner, rung));
        if (gain > best_gain) {
            best = rung;
            best_gain = gain;
        }
    }
    return best;
}

static bool trial_is_over(const pt_planner *planner)
{
    const pt_batch_stats *trial = &planner->trial;
    /* Chunks were lengthened because all went well, so a stall means that the dynamics have
     * changed. */
    const bool stalled =
        planner->rung > 0 && trial->retired < planner->window &&
        (double)trial->batches >= 2 * (usual_solves(planner->window) + fmax(planner->excess, 0));
    const bool wild = trial->lost_work > trial->fine_work;
    return stalled || wild || trial->retired >= pt_size_max(planner->window, MIN_TRIAL_CHUNKS) ||
           trial->batches >= MAX_TRIAL_BATCHES;
}

static void end_trial(pt_planner *planner)
{
    const double solves = solves_per_chunk(planner);
    const bool lost = planner->trial.fine_work / solves < min_gain * planner->trial_cost;
    const double excess = solves - usual_solves(planner->window);
    const bool upset = lost || excess > planner->excess + max_surprise;
    planner->excess = upset ? excess : memory * planner->excess + (1 - memory) * excess;
    const int best = best_rung(planner);
    /* After one loss, a rung that promises to win gets its chance. */
    const bool hopeful = !planner->losing &&
                         gain_at(planner, best, excess_at(planner, best)) >= min_gain &&
                         (best != planner->rung || planner->patience == first_patience);
    planner->excess = excess_at(planner, best);
    planner->rung = best;
    planner->losing = lost;
    if (!lost) {
        planner->patience = first_patience;
    } else if (!hopeful && chooses_window(planner)) {
        planner->serial = true;
        planner->serial_work_left = planner->patience * planner->trial_cost;
        planner->patience = fmin(2 * planner->patience, max_patience);
        planner->excess = 0;
    }
}

size_t pt_planner_fill(const pt_planner *planner, size_t held, size_t cells_left)
{
    /* The last window has no later batches to make up for an extra one. */
    const bool last = pt_divide_up(cells_left, planner->cells) <= planner->window;
    return last ? planner->window : pt_size_min(planner->window, held + planner->intake);
}

static void learn(pt_planner *planner, const pt_batch_stats *batch)
{
    const pt_batch_stats seen = complete(planner, *batch);
    planner->start_over = false;
    if (planner->serial) {
        planner->serial_work_left -= seen.fine_work;
        planner->serial = planner->serial_work_left > 0;
    } else {
        add(&planner->trial, &seen);
        planner->trial_cost +=
            iteration_cost(planner, seen.solves, seen.fine_work, seen.coarse_work) + seen.lost_work;
        if (!trial_is_over(planner)) {
            return;
        }
        end_trial(planner);
        planner->trial = (pt_batch_stats){0};
        planner->trial_cost = 0;
    }
    if (planner->input.fine.counts_work) {
        planner->cell_work = seen.fine_work / seen.cells;
    }
    apply(planner);
}

void pt_planner_observe(pt_planner *planner, const pt_batch_stats *batch)
{
    if (!pt_planner_adapts(planner)) {
        return;
    }
    learn(planner, batch);
    /* Where guesses are good enough as they are, half a window would be half a batch. */
    const bool at_first_try = batch->retired > 1 && 2 * batch->retired > batch->solves &&
                              2 * batch->retired_solves < 3 * batch->retired;
    planner->intake = at_first_try ? planner->window : usual_intake(planner);
}
