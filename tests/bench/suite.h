/* The program `suite`: the library with all defaults, on the problems of tests/problems. */
#ifndef BENCH_SUITE_H
#define BENCH_SUITE_H

#include "bench.h"
#include "problems/problems.h"

typedef struct suite_options {
    bool chosen[SUITE_PROBLEMS];
    size_t rounds;  /* 0 leaves them to the section */
    size_t workers; /* likewise */
    bool search;
} suite_options;

/* ---- suite_run.c ---- */

/* One way to cross a problem's span, as a contender's data. */
typedef struct suite_run {
    const suite_problem *problem;
    paratime_propagator *fine;
    paratime_solver *solver; /* owned; NULL for the serial run */
    double u0[SUITE_MAX_DIM];
    /* Of the last run. */
    double u1[SUITE_MAX_DIM];
    double solves_per_chunk;
    suite_method coarse; /* that the library chose; without a tableau if it chose none */
    double serial_share; /* of the span */
} suite_run;

/* Takes over `solver`, and gives it the pool. */
suite_run suite_run_make(const suite_problem *problem, paratime_propagator *fine,
                         paratime_solver *solver, paratime_pool *pool);

/* A solver with that coarse propagator. */
paratime_solver *suite_solver(const suite_problem *problem, paratime_propagator *fine,
                              suite_method coarse);

/* A contender's `run`. */
double suite_run_once(void *data);

/* The seconds that a solve from t = 0 takes, or infinity if it was stopped for passing `limit`. */
double suite_time_within(paratime_solver *solver, double span, const double *u0, double limit);

/* Such as "rk4, 300 steps". */
void suite_describe(suite_method method, char *text, size_t size);

/* ---- suite_search.c ---- */

/* The fastest of the coarse propagators that a patient user would try. */
suite_method suite_search(const suite_problem *problem, paratime_propagator *fine,
                          paratime_pool *pool);

/* ---- suite_summary.c ---- */

/* Where the coarse propagator comes from. */
typedef enum suite_column {
    SUITE_AUTOMATIC,
    SUITE_GIVEN,
    SUITE_BAD,
    SUITE_SEARCHED,
    SUITE_COLUMNS
} suite_column;

extern const char *const suite_column_names[SUITE_COLUMNS];

/* One problem's medians. What was not measured is 0. */
typedef struct suite_row {
    double serial_seconds;
    double speed[SUITE_COLUMNS]; /* over the serial run's */
} suite_row;

/* Geometric means, and the targets. */
void suite_summarise(const suite_row rows[SUITE_PROBLEMS]);

/* One line: `figure` against `target`. A figure of 0 was not measured. `where` may be NULL. */
void suite_print_target(const char *name, double target, double figure, const char *where);

/* ---- sleeping.c ---- */

void suite_sleeping(const suite_options *options);

#endif
