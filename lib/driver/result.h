/* A result, as the iteration builds it. */
#ifndef PT_DRIVER_RESULT_H
#define PT_DRIVER_RESULT_H

#include <paratime/result.h>

#include "problem/problem.h"

typedef struct pt_boundary {
    double time, jump;
    size_t state; /* its index among the kept states; SIZE_MAX if another rank has it */
} pt_boundary;

/* Of one iteration. */
typedef struct pt_record {
    double value, weight;
    size_t chunks;
    double length;
} pt_record;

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
    pt_counts fine_counts, coarse_counts;
    double fine_seconds, coarse_seconds;
    double cost_ratio; /* xi; NaN if it is unknown */
};

/* A result that ends at t0, and remembers at least `window` iterations. The caller destroys `*out`
 * even after a failure. */
paratime_status pt_result_create(paratime_result **out, size_t dim, double t0, size_t window,
                                 bool keep_states);

/* Makes room for that many more chunks, `local` of them on this rank, and for the end. Nothing
 * below can then fail. */
paratime_status pt_result_reserve(paratime_result *result, size_t chunks, size_t local);

/* Adds the chunk from `t0` to `t1`, with the jump at its start. `start` is NULL on other ranks. */
void pt_result_add_chunk(paratime_result *result, double t0, double t1, double jump,
                         const double *start);

/* Adds the last boundary. `end` may be NULL likewise. */
void pt_result_end(paratime_result *result, const double *end);

void pt_result_add_iteration(paratime_result *result, pt_record record);

#endif
