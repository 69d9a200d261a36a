/* Compares predicted iterations with those of real solves, and counts what predicting costs.
 *
 *     prediction [TRIALS]    that many random solves of each problem
 *     prediction analysis    the cost of paratime_analyse, on one solve of each */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/trials.h"
#include "bench.h"

enum {
    DEFAULT_TRIALS = 40,
    MAX_TRIALS = 1000,
    LEAST_XI = 32 /* of the trials whose cost is summed up */
};

typedef struct summary {
    size_t trials, exact, within_one, too_low;
    size_t costed, under_half;
    double costs[SUITE_PROBLEMS * MAX_TRIALS];
} summary;

static void add(summary *sum, const trial_outcome *outcome)
{
    sum->trials++;
    sum->exact += outcome->predicted == outcome->observed;
    sum->within_one += trial_is_within_one(outcome);
    sum->too_low += outcome->predicted + 1 < outcome->observed;
    if (outcome->xi >= LEAST_XI) {
        sum->costs[sum->costed++] = outcome->cost;
        sum->under_half += outcome->cost < 0.5;
    }
}

static void print_summary(const char *name, summary *sum)
{
    printf("%-16s %6zu %6zu %8zu %8zu %9zu %10zu", name, sum->trials, sum->exact, sum->within_one,
           sum->too_low, sum->costed, sum->under_half);
    if (sum->costed > 0) {
        const double median = bench_median(sum->costs, sum->costed);
        printf(" %7.2f %7.2f", median, sum->costs[sum->costed - 1]);
    }
    printf("\n");
}

static void compare_predictions(size_t trials)
{
    static summary halves[2], own;
    puts("problem          trials  exact within 1  too low  xi >= 32 under half  median largest");
    for (size_t problem = 0; problem < SUITE_PROBLEMS; problem++) {
        memset(&own, 0, sizeof own);
        for (size_t number = 0; number < trials; number++) {
            trial drawn;
            trial_outcome outcome;
            bench_check(trial_open(&drawn, problem, number));
            bench_check(trial_run(&drawn, &outcome));
            add(&own, &outcome);
            add(&halves[suite_is_held_out(problem)], &outcome);
            if (!trial_is_within_one(&outcome)) {
                printf("  %zu for %zu: %s\n", outcome.predicted, outcome.observed, drawn.text);
            }
            trial_close(&drawn);
        }
        print_summary(suite_problems[problem]->name, &own);
    }
    print_summary("tuning", &halves[0]);
    print_summary("held out", &halves[1]);
}

static double solve(void *data)
{
    trial *drawn = data;
    paratime_result *result = NULL;
    bench_check(paratime_solve(drawn->solver, 0, drawn->span, drawn->u0, &result));
    paratime_result_destroy(result);
    return 0;
}

static double predict(void *data)
{
    trial *drawn = data;
    size_t iterations = 0;
    bench_check(paratime_predict_iterations(drawn->solver, 0, drawn->span, drawn->u0, &iterations));
    return 0;
}

static double analyse(void *data)
{
    trial *drawn = data;
    paratime_report *report = NULL;
    bench_check(paratime_analyse(drawn->solver, 0, drawn->span, drawn->u0, &report));
    paratime_report_destroy(report);
    return 0;
}

/* The analysis is too slow to repeat, and is so much slower that one run tells. */
static void cost_analysis(size_t problem)
{
    trial drawn;
    bench_check(trial_open(&drawn, problem, 0));
    bench_check(paratime_solver_set_window(drawn.solver, PARATIME_MAX_STEPS));
    contender quick[] = {{.run = solve, .data = &drawn}, {.run = predict, .data = &drawn}};
    bench_race(quick, 2, 3);
    trial_take_calls(&drawn);
    solve(&drawn);
    const double calls = trial_take_calls(&drawn);
    const double begun = bench_seconds();
    analyse(&drawn);
    const double seconds = bench_seconds() - begun;
    printf("%-16s %9zu %15.2f %14.1f %14.1f\n", suite_problems[problem]->name,
           suite_problems[problem]->dim, quick[1].median / quick[0].median,
           seconds / quick[0].median, trial_take_calls(&drawn) / calls);
    trial_close(&drawn);
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "analysis") == 0) {
        puts("over one solve   equations prediction time  analysis time analysis calls");
        for (size_t problem = 0; problem < SUITE_PROBLEMS; problem++) {
            cost_analysis(problem);
        }
        return EXIT_SUCCESS;
    }
    const size_t trials = argc == 2 ? strtoul(argv[1], NULL, 10) : DEFAULT_TRIALS;
    if (argc > 2 || trials < 1 || trials > MAX_TRIALS) {
        fprintf(stderr, "usage: prediction [TRIALS, 1 to %d | analysis]\n", MAX_TRIALS);
        return EXIT_FAILURE;
    }
    compare_predictions(trials);
    return EXIT_SUCCESS;
}
