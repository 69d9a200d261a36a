/* A search by hand for the coarse propagator. Each candidate runs once, and the nearly fastest then
 * race. The winner is timed afresh by the caller, so that luck here does not raise its figure. */
#include <math.h>
#include <stdlib.h>

#include "suite.h"

enum {
    LENGTHS = 8, /* of the step, each twice the last */
    MAX_CANDIDATES = 5 * LENGTHS,
    FINALISTS = 5,
    FINAL_ROUNDS = 5
};

/* A candidate is stopped once it has taken this many times as long as the fastest so far. */
static const double patience = 2;

typedef struct candidate {
    suite_method method;
    double seconds;
} candidate;

/* The steps, kept or not, that an adaptive propagator takes over the span. */
static double count_steps(const suite_problem *problem, paratime_propagator *fine)
{
    double u0[SUITE_MAX_DIM];
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    suite_initial_state(problem, u0);
    bench_check(paratime_solver_create(&solver, fine, fine));
    bench_check(paratime_solver_set_chunks(solver, 1));
    bench_check(paratime_solve(solver, 0, problem->span, u0, &result));
    const double calls = (double)paratime_result_fine_count(result, PARATIME_COUNT_RHS);
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    /* The last stage of dopri5 and tsit5 is the first of the next step. */
    return calls /
           (double)(paratime_tableau_stages(paratime_tableau_find(problem->fine.tableau)) - 1);
}

/* Steps of 8 to 1024 fine ones. An adaptive method's are much longer, so there they are 2 to 256 of
 * its mean step, and tolerances of 10 to 10^8 times its own are tried too. */
static size_t list_candidates(const suite_problem *problem, paratime_propagator *fine,
                              candidate *list)
{
    static const char *const tableaux[] = {"rk4", "tsit5", "backward-euler", "sdirk2"};
    const bool adaptive = problem->fine.steps == 0;
    const double most_steps = adaptive ? count_steps(problem, fine) / 2 : problem->fine.steps / 8;
    size_t count = 0;
    for (int k = LENGTHS - 1; k >= 0; k--) {
        for (size_t i = 0; i < (problem->stiff ? 4 : 2); i++) {
            list[count++].method = (suite_method){tableaux[i], .steps = ldexp(most_steps, -k)};
        }
        if (adaptive) {
            list[count++].method =
                (suite_method){"tsit5", .tolerance = problem->fine.tolerance * pow(10, k + 1)};
        }
    }
    return count;
}

static int compare_seconds(const void *a, const void *b)
{
    const double first = ((const candidate *)a)->seconds;
    const double second = ((const candidate *)b)->seconds;
    return (first > second) - (first < second);
}

suite_method suite_search(const suite_problem *problem, paratime_propagator *fine,
                          paratime_pool *pool)
{
    candidate list[MAX_CANDIDATES];
    const size_t count = list_candidates(problem, fine, list);
    double least = INFINITY;
    for (size_t i = 0; i < count; i++) {
        const suite_run run =
            suite_run_make(problem, fine, suite_solver(problem, fine, list[i].method), pool);
        list[i].seconds = suite_time_within(run.solver, problem->span, run.u0, patience * least);
        least = fmin(least, list[i].seconds);
        paratime_solver_destroy(run.solver);
    }
    qsort(list, count, sizeof *list, compare_seconds);

    suite_run runs[FINALISTS];
    contender field[FINALISTS];
    size_t finalists = 0;
    for (size_t i = 0; i < FINALISTS && list[i].seconds <= patience * least; i++) {
        runs[i] = suite_run_make(problem, fine, suite_solver(problem, fine, list[i].method), pool);
        field[finalists++] = (contender){.run = suite_run_once, .data = &runs[i]};
    }
    bench_race(field, finalists, FINAL_ROUNDS);
    size_t best = 0;
    for (size_t i = 0; i < finalists; i++) {
        best = field[i].median < field[best].median ? i : best;
        paratime_solver_destroy(runs[i].solver);
    }
    return list[best].method;
}
