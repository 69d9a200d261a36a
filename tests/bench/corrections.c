/* What the corrections save: iterations, and time on one thread. Fails unless the secant correction
 * solves each wave equation in at most 8 iterations. */
#include <stdio.h>

#include "bench.h"
#include "problems/rough.h"

enum {
    KINDS = PARATIME_CORRECTION_TANGENT + 1,
    ROUNDS = 3,
    MAX_WAVE_ITERATIONS = 8
};

typedef struct trial {
    const rough_case *setup;
    const double *u0;
    paratime_solver *solver;
    size_t iterations;
} trial;

static double run(void *data)
{
    trial *self = data;
    paratime_result *result = NULL;
    bench_check(paratime_solve(self->solver, 0, self->setup->problem.span, self->u0, &result));
    self->iterations = paratime_result_iterations(result);
    paratime_result_destroy(result);
    return 0;
}

/* Prints a row, and returns the iterations with the secant correction. */
static size_t compare(const rough_case *setup)
{
    double u0[SUITE_MAX_DIM];
    trial trials[KINDS];
    contender contenders[KINDS];
    bench_check(rough_initial_state(setup, u0));
    for (size_t kind = 0; kind < KINDS; kind++) {
        trials[kind] = (trial){.setup = setup, .u0 = u0};
        contenders[kind] = (contender){.run = run, .data = &trials[kind]};
        paratime_solver **solver = &trials[kind].solver;
        bench_check(rough_create_solver(solver, setup, true));
        bench_check(paratime_solver_set_correction(*solver, (paratime_correction)kind));
        if (setup->linear) {
            /* A wave has no leading directions. */
            bench_check(paratime_solver_set_correction_rank(*solver, setup->problem.dim));
        }
    }
    bench_race(contenders, KINDS, ROUNDS);
    printf("%-14s %9zu %6zu", setup->problem.name, setup->problem.dim, setup->chunks);
    for (size_t kind = 0; kind < KINDS; kind++) {
        printf(" %7zu", trials[kind].iterations);
        paratime_solver_destroy(trials[kind].solver);
    }
    for (size_t kind = 1; kind < KINDS; kind++) {
        const bench_ratio speed = bench_speed(&contenders[kind], &contenders[0], ROUNDS);
        printf("   %.2f (%.2f to %.2f)", speed.median, speed.least, speed.most);
    }
    printf("\n");
    return trials[PARATIME_CORRECTION_SECANT].iterations;
}

int main(void)
{
    int status = 0;
    printf("%39s%26s%s\n", "", "iterations      ", "speed over plain on one thread");
    printf("%-14s %9s %6s %7s %7s %7s   %-22s%s\n", "", "equations", "chunks", "plain", "secant",
           "tangent", "secant", "tangent");
    for (size_t i = 0; i < ROUGH_CASES; i++) {
        const rough_case setup = rough_case_at(i);
        if (compare(&setup) > MAX_WAVE_ITERATIONS && i >= ROUGH_WAVE) {
            printf("That is more than %d iterations with the secant correction.\n",
                   MAX_WAVE_ITERATIONS);
            status = 1;
        }
    }
    return status;
}
