/* The result of a solve. The driver only writes to it, through the functions here. */
#ifndef PT_DRIVER_RESULT_H
#define PT_DRIVER_RESULT_H

#include <paratime/result.h>
#include <paratime/tableau.h>

#include "problem/problem.h"

typedef struct pt_boundary {
    double time, jump;
    size_t state; /* its index among the kept states; SIZE_MAX if another rank has it */
} pt_boundary;

/* What a result remembers of one iteration. */
typedef struct pt_record {
    double value, weight; /* the criterion's */
    size_t chunks;        /* that were given a fine solve */
    double length;        /* of time that those chunks covered */
} pt_record;

/* What a whole solve cost, over all ranks. */
typedef struct pt_solve_work {
    pt_counts fine_counts, coarse_counts;
    double fine_seconds, coarse_seconds;
    double cost_ratio; /* xi, of a fine solve to a coarse one; NaN if it is unknown */

    /* Of a method with levels. */
    size_t more_fine_solves; /* beyond one for each chunk in each iteration */
    double path_length; /* the span whose fine solve costs as much as the critical path, or 0 */
} pt_solve_work;

/* What the library chose. */
typedef struct pt_choices {
    const paratime_tableau *coarse_tableau; /* NULL unless it built one and used it */
    double coarse_step;                     /* NaN if that is NULL */
    char text[320];
} pt_choices;

struct paratime_result {
    size_t dim;
    bool classic; /* whether the window held every chunk */
    paratime_stop stop;

    double t0, final_time;
    double *final_state;
    size_t chunks, accepted_chunks;
    double last_time; /* where the last chunk ends */
    double max_jump, max_secant;
    double trusted_time; /* NaN while every jump is within tolerance */

    double error_estimate; /* NaN unless it was asked for */
    double error_time;     /* NaN unless the estimate passed the level */

    bool keeps_states;
    pt_boundary *boundaries;
    size_t boundary_capacity;
    double *states;
    size_t state_count, state_capacity;

    size_t iterations;
    pt_record *history; /* a ring */
    size_t history_capacity;

    size_t fine_solves;
    double fallback_length;
    pt_solve_work work;
    size_t levels;
    pt_counts *level_counts; /* by level, with the first unused; NULL for Parareal */
    pt_choices choices;
};

/* A result that ends at t0, and remembers at least `window` iterations. The caller destroys `*out`
 * even after a failure. */
paratime_status pt_result_create(paratime_result **out, size_t dim, double t0, size_t window,
                                 bool classic, bool keep_states);

/* Gives it counts for each of that many levels. */
paratime_status pt_result_count_levels(paratime_result *result, size_t levels);

/* Makes room for that many more chunks, `local` of them on this rank, and for the end. Nothing
 * below can then fail. */
paratime_status pt_result_reserve(paratime_result *result, size_t chunks, size_t local);

/* Adds the chunk from `t0` to `t1`, with the jump at its start. `start` is NULL on other ranks. */
void pt_result_add_chunk(paratime_result *result, double t0, double t1, double jump,
                         const double *start);

/* Notes that all chunks so far are accepted. `first_large_jump` is the time of the first jump among
 * the new ones that is beyond tolerance, or NaN. `serial_length` of their time was stepped
 * serially. */
void pt_result_accept(paratime_result *result, double first_large_jump, double serial_length);

void pt_result_add_iteration(paratime_result *result, pt_record record, double max_secant);

/* Sets the error estimate, and when it first passed the user's level; NaN for never. */
void pt_result_set_error(paratime_result *result, double estimate, double level_time);

/* Sets the end of the accepted solution, and adds the last boundary. `last_end` is the fine end of
 * the last chunk, accepted or not, and is NULL on ranks that do not have it. */
void pt_result_end(paratime_result *result, double final_time, const double *final_state,
                   const double *last_end, const pt_solve_work *work, const pt_choices *choices);

/* The paper's cost model for classic Parareal. `cost_ratio` is of a fine solve to a coarse one. */
static inline double pt_classic_speedup(size_t chunks, size_t iterations, double cost_ratio)
{
    const double n = (double)chunks;
    const double k = (double)iterations;
    return 1 / (k * (1 / n + 1 / cost_ratio) * (1 - (k - 1) / (2 * n)));
}

/* Sets the reason for stopping, from the solve's status. */
void pt_result_set_status(paratime_result *result, paratime_status status);

#endif
