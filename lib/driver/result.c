#include "driver/result.h"

#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"

enum {
    MIN_HISTORY = 1024
};

paratime_status pt_result_create(paratime_result **out, size_t dim, double t0, size_t window,
                                 bool classic, bool keep_states)
{
    PT_NEW(*out, 1, "a result");
    paratime_result *result = *out;
    result->dim = dim;
    result->t0 = result->final_time = result->last_time = t0;
    result->trusted_time = result->error_estimate = result->error_time = NAN;
    result->classic = classic;
    result->levels = 2;
    result->keeps_states = keep_states;
    result->history_capacity = pt_size_max(window, MIN_HISTORY);
    PT_NEW_UNTOUCHED(result->history, result->history_capacity, "the iteration history");
    PT_NEW_UNTOUCHED(result->final_state, dim, "a state");
    return pt_result_reserve(result, 0, 0);
}

paratime_status pt_result_count_levels(paratime_result *result, size_t levels)
{
    result->levels = levels;
    PT_NEW(result->level_counts, levels, "the counts of the levels");
    return PARATIME_OK;
}

/* Moves the `used` objects of `*array` to one that has room for `needed`, if it has not. */
static paratime_status grow(void **array, size_t *capacity, size_t used, size_t needed, size_t size)
{
    if (needed <= *capacity) {
        return PARATIME_OK;
    }
    const size_t larger = pt_size_max(needed, *capacity + *capacity / 2);
    void *moved = pt_allocate(larger, size, "the kept states");
    if (moved == NULL) {
        return pt_allocation_failure(larger, size);
    }
    if (used > 0) {
        memcpy(moved, *array, used * size);
    }
    free(*array);
    *array = moved;
    *capacity = larger;
    return PARATIME_OK;
}

paratime_status pt_result_reserve(paratime_result *result, size_t chunks, size_t local)
{
    if (!result->keeps_states) {
        return PARATIME_OK;
    }
    void *boundaries = result->boundaries;
    PT_TRY(grow(&boundaries, &result->boundary_capacity, result->chunks,
                result->chunks + chunks + 1, sizeof(pt_boundary)));
    result->boundaries = boundaries;
    void *states = result->states;
    PT_TRY(grow(&states, &result->state_capacity, result->state_count,
                result->state_count + local + 1, result->dim * sizeof(double)));
    result->states = states;
    return PARATIME_OK;
}

static void keep_boundary(paratime_result *result, double t, double jump, const double *u)
{
    if (!result->keeps_states) {
        return;
    }
    result->boundaries[result->chunks] =
        (pt_boundary){t, jump, u != NULL ? result->state_count : SIZE_MAX};
    if (u != NULL) {
        pt_copy(result->dim, u, result->states + result->state_count++ * result->dim);
    }
}

void pt_result_add_chunk(paratime_result *result, double t0, double t1, double jump,
                         const double *start)
{
    keep_boundary(result, t0, jump, start);
    result->chunks++;
    result->last_time = t1;
    result->max_jump = jump > result->max_jump ? jump : result->max_jump;
}

void pt_result_accept(paratime_result *result, double first_large_jump, double serial_length)
{
    result->accepted_chunks = result->chunks;
    result->fallback_length += serial_length;
    if (isnan(result->trusted_time)) {
        result->trusted_time = first_large_jump;
    }
}

void pt_result_add_iteration(paratime_result *result, pt_record record, double max_secant)
{
    result->history[result->iterations++ % result->history_capacity] = record;
    result->fine_solves += record.chunks;
    result->max_secant = max_secant;
}

void pt_result_set_error(paratime_result *result, double estimate, double level_time)
{
    result->error_estimate = estimate;
    result->error_time = level_time;
}

void pt_result_end(paratime_result *result, double final_time, const double *final_state,
                   const double *last_end, const pt_solve_work *work, const pt_choices *choices)
{
    result->final_time = final_time;
    pt_copy(result->dim, final_state, result->final_state);
    keep_boundary(result, result->last_time, 0, last_end);
    result->work = *work;
    result->fine_solves += work->more_fine_solves;
    result->choices = *choices;
}

void pt_result_set_status(paratime_result *result, paratime_status status)
{
    switch (status) {
    case PARATIME_OK:
        result->stop = result->max_jump == 0 ? PARATIME_STOP_EXACT : PARATIME_STOP_CRITERION;
        break;
    case PARATIME_ERR_BUDGET:
        result->stop = PARATIME_STOP_BUDGET;
        break;
    case PARATIME_ERR_CANCELLED:
        result->stop = PARATIME_STOP_CANCELLED;
        break;
    default:
        result->stop = PARATIME_STOP_FAILED;
    }
}

void paratime_result_destroy(paratime_result *result)
{
    if (result != NULL) {
        free(result->final_state);
        free(result->level_counts);
        free(result->history);
        free(result->states);
        free(result->boundaries);
        free(result);
    }
}

/* ---- The solution. ---- */

paratime_stop paratime_result_stop_reason(const paratime_result *result)
{
    return result != NULL ? result->stop : PARATIME_STOP_FAILED;
}

size_t paratime_result_dim(const paratime_result *result)
{
    return result != NULL ? result->dim : 0;
}

double paratime_result_final_time(const paratime_result *result)
{
    return result != NULL ? result->final_time : NAN;
}

const double *paratime_result_final_state(const paratime_result *result)
{
    return result != NULL ? result->final_state : NULL;
}

size_t paratime_result_chunks(const paratime_result *result)
{
    return result != NULL ? result->chunks : 0;
}

size_t paratime_result_accepted_chunks(const paratime_result *result)
{
    return result != NULL ? result->accepted_chunks : 0;
}

static pt_boundary boundary(const paratime_result *result, size_t n)
{
    if (result == NULL || !result->keeps_states || n > result->chunks) {
        return (pt_boundary){NAN, NAN, SIZE_MAX};
    }
    return result->boundaries[n];
}

double paratime_result_time(const paratime_result *result, size_t n)
{
    return boundary(result, n).time;
}

const double *paratime_result_state(const paratime_result *result, size_t n)
{
    const size_t index = boundary(result, n).state;
    return index != SIZE_MAX ? result->states + index * result->dim : NULL;
}

double paratime_result_jump(const paratime_result *result, size_t n)
{
    return boundary(result, n).jump;
}

double paratime_result_max_jump(const paratime_result *result)
{
    return result != NULL ? result->max_jump : NAN;
}

double paratime_result_trusted_time(const paratime_result *result)
{
    PT_HOLD_TRAPS();
    if (result == NULL) {
        return NAN;
    }
    return isnan(result->trusted_time) ? result->final_time : result->trusted_time;
}

double paratime_result_error_estimate(const paratime_result *result)
{
    return result != NULL ? result->error_estimate : NAN;
}

double paratime_result_error_time(const paratime_result *result)
{
    PT_HOLD_TRAPS();
    if (result == NULL) {
        return NAN;
    }
    const bool never_passed = isnan(result->error_time) && !isnan(result->error_estimate);
    return never_passed ? result->final_time : result->error_time;
}

double paratime_result_max_secant(const paratime_result *result)
{
    return result != NULL ? result->max_secant : NAN;
}

/* ---- The iterations. ---- */

size_t paratime_result_iterations(const paratime_result *result)
{
    return result != NULL ? result->iterations : 0;
}

static pt_record recall(const paratime_result *result, size_t iteration)
{
    if (result == NULL || iteration == 0 || iteration > result->iterations ||
        result->iterations - iteration >= result->history_capacity) {
        return (pt_record){NAN, NAN, 0, NAN};
    }
    return result->history[(iteration - 1) % result->history_capacity];
}

double paratime_result_criterion_value(const paratime_result *result, size_t iteration)
{
    return recall(result, iteration).value;
}

double paratime_result_weight(const paratime_result *result, size_t iteration)
{
    return recall(result, iteration).weight;
}

size_t paratime_result_window_chunks(const paratime_result *result, size_t iteration)
{
    return recall(result, iteration).chunks;
}

double paratime_result_window_length(const paratime_result *result, size_t iteration)
{
    return recall(result, iteration).length;
}

double paratime_result_fallback_length(const paratime_result *result)
{
    return result != NULL ? result->fallback_length : NAN;
}

/* ---- The library's choices. ---- */

const paratime_tableau *paratime_result_coarse_tableau(const paratime_result *result)
{
    return result != NULL ? result->choices.coarse_tableau : NULL;
}

double paratime_result_coarse_step(const paratime_result *result)
{
    return result != NULL ? result->choices.coarse_step : NAN;
}

const char *paratime_result_plan_text(const paratime_result *result)
{
    return result != NULL ? result->choices.text : NULL;
}

/* ---- Work done. ---- */

size_t paratime_result_fine_solves(const paratime_result *result)
{
    return result != NULL ? result->fine_solves : 0;
}

size_t paratime_result_fine_count(const paratime_result *result, paratime_counter counter)
{
    return result != NULL && (size_t)counter < PT_COUNTERS ? result->work.fine_counts.of[counter]
                                                           : 0;
}

size_t paratime_result_coarse_count(const paratime_result *result, paratime_counter counter)
{
    return result != NULL && (size_t)counter < PT_COUNTERS ? result->work.coarse_counts.of[counter]
                                                           : 0;
}

size_t paratime_result_levels(const paratime_result *result)
{
    return result != NULL ? result->levels : 0;
}

size_t paratime_result_level_count(const paratime_result *result, size_t level,
                                   paratime_counter counter)
{
    if (level >= paratime_result_levels(result) || (size_t)counter >= PT_COUNTERS) {
        return 0;
    }
    return level == 0                     ? result->work.fine_counts.of[counter]
           : result->level_counts != NULL ? result->level_counts[level].of[counter]
                                          : result->work.coarse_counts.of[counter];
}

double paratime_result_fine_seconds(const paratime_result *result)
{
    return result != NULL ? result->work.fine_seconds : NAN;
}

double paratime_result_coarse_seconds(const paratime_result *result)
{
    return result != NULL ? result->work.coarse_seconds : NAN;
}

/* ---- Models. ---- */

double paratime_result_ideal_speedup(const paratime_result *result)
{
    PT_HOLD_TRAPS();
    if (paratime_result_chunks(result) == 0) {
        return NAN;
    }
    return (double)result->chunks / (double)result->iterations;
}

double paratime_result_model_speedup(const paratime_result *result)
{
    PT_HOLD_TRAPS();
    if (paratime_result_chunks(result) == 0) {
        return NAN;
    }
    if (result->work.path_length != 0) {
        return fabs(result->last_time - result->t0) / result->work.path_length;
    }
    if (result->classic) {
        return pt_classic_speedup(result->chunks, result->iterations, result->work.cost_ratio);
    }
    return (double)result->chunks /
           ((double)result->iterations + (double)result->fine_solves / result->work.cost_ratio);
}

double paratime_result_serial_work(const paratime_result *result)
{
    PT_HOLD_TRAPS();
    if (paratime_result_chunks(result) == 0) {
        return NAN;
    }
    return fabs(result->last_time - result->t0) / paratime_result_ideal_speedup(result);
}
