/* Automatic chunks against the best that are set by hand, on many workers that mostly sleep. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "sleepers.h"
#include "suite.h"

enum {
    DEFAULT_ROUNDS = 3,
    TEXT_SIZE = 48
};

/* The contenders. */
enum {
    AUTOMATIC,
    CLASSIC,  /* the chunks are set */
    WINDOWED, /* the window too */
    PLANS
};

typedef struct plan {
    size_t chunks, window; /* either may be PARATIME_AUTO, which leaves it unset */
} plan;

/* A problem on a pool. */
typedef struct machine {
    const sleeping_problem *problem;
    size_t workers;
    double serial_seconds;
    double u0[SLEEPING_MAX_DIM];
    sleeper sleepers[2];
    paratime_propagator *fine, *coarse;
    paratime_pool *pool;
} machine;

typedef struct timed_plan {
    const machine *on;
    paratime_solver *solver;
    /* Of the last run. */
    size_t chunks;
    double solves_per_chunk, serial_share;
    double busy_cores; /* processor time over wall time */
} timed_plan;

static void open_machine(machine *self, const sleeping_problem *problem, size_t workers)
{
    /* Waking a thread takes some 10 microseconds of a real core. With these times, waking them all
     * takes a small part of a chunk, even of one for each worker. */
    *self = (machine){problem, workers, .serial_seconds = fmax(0.25, sqrt((double)workers) / 10)};
    problem->start(self->u0);
    self->fine = sleeper_create(&self->sleepers[0], problem, &problem->fine, self->serial_seconds);
    self->coarse =
        sleeper_create(&self->sleepers[1], problem, &problem->coarse, self->serial_seconds);
    bench_check(paratime_pool_create(&self->pool, workers));
}

static void close_machine(machine *self)
{
    paratime_pool_destroy(self->pool);
    paratime_propagator_destroy(self->coarse);
    paratime_propagator_destroy(self->fine);
}

static paratime_solver *create_solver(const machine *on, plan chosen)
{
    paratime_solver *solver = NULL;
    bench_check(paratime_solver_create(&solver, on->fine, on->coarse));
    bench_check(paratime_solver_set_pool(solver, on->pool));
    bench_check(paratime_solver_set_chunks(solver, chosen.chunks));
    if (chosen.window != PARATIME_AUTO) {
        bench_check(paratime_solver_set_window(solver, chosen.window));
    }
    return solver;
}

/* Each plan runs once, and is stopped when it has lost. */
static plan fastest(const machine *on, const plan *plans, size_t count)
{
    plan best = plans[0];
    double least = INFINITY;
    for (size_t i = 0; i < count; i++) {
        paratime_solver *solver = create_solver(on, plans[i]);
        const double seconds = suite_time_within(solver, on->problem->span, on->u0, least);
        if (seconds < least) {
            least = seconds;
            best = plans[i];
        }
        paratime_solver_destroy(solver);
    }
    return best;
}

static plan search_classic(const machine *on)
{
    const size_t n = on->workers;
    const size_t chunks[] = {n, (n + 1) / 2, (n + 3) / 4, 2 * n, 4 * n};
    plan plans[5];
    for (size_t i = 0; i < 5; i++) {
        plans[i] = (plan){chunks[i], PARATIME_AUTO};
    }
    return fastest(on, plans, 5);
}

/* A chunk for each worker in the window, and from 2 windows up to chunks of one coarse step. */
static plan search_windowed(const machine *on)
{
    plan plans[4] = {{2 * on->workers, on->workers}};
    size_t count = 1;
    for (; count < 4 && (double)(4 * plans[count - 1].chunks) <= on->problem->coarse.steps;
         count++) {
        plans[count] = (plan){4 * plans[count - 1].chunks, on->workers};
    }
    return fastest(on, plans, count);
}

/* Ends the program unless the final state is that of the serial run. */
static void check_answer(const machine *on, const double *u1)
{
    const sleeping_problem *problem = on->problem;
    double serial[SLEEPING_MAX_DIM];
    memcpy(serial, on->u0, sizeof serial);
    problem->fine.advance((size_t)problem->fine.steps, problem->span / problem->fine.steps, serial);
    for (size_t i = 0; i < problem->dim; i++) {
        /* A thousand jumps of the default tolerances. */
        if (!(fabs(u1[i] - serial[i]) <= 1e-9 + 1e-7 * fabs(serial[i]))) {
            fprintf(stderr, "%s: component %zu is %g, not %g\n", problem->name, i, u1[i],
                    serial[i]);
            exit(EXIT_FAILURE);
        }
    }
}

static double solve(timed_plan *self)
{
    const double span = self->on->problem->span;
    paratime_result *result = NULL;
    const clock_t used = clock();
    const double begun = bench_seconds();
    bench_check(paratime_solve(self->solver, 0, span, self->on->u0, &result));
    const double seconds = bench_seconds() - begun;
    self->busy_cores = (double)(clock() - used) / CLOCKS_PER_SEC / seconds;
    self->chunks = paratime_result_chunks(result);
    self->solves_per_chunk = (double)paratime_result_fine_solves(result) / (double)self->chunks;
    self->serial_share = paratime_result_fallback_length(result) / span;
    check_answer(self->on, paratime_result_final_state(result));
    paratime_result_destroy(result);
    return seconds;
}

/* Returns the speed of automatic chunks over that of the best classic ones. */
static double measure(const machine *on, size_t rounds)
{
    static const char *const names[PLANS] = {"automatic", "best chunks", "best with a window"};
    const plan plans[PLANS] = {
        {PARATIME_AUTO, PARATIME_AUTO}, search_classic(on), search_windowed(on)};
    timed_plan runs[PLANS];
    contender field[PLANS] = {0};
    contender serial = {0};
    for (size_t i = 0; i < PLANS; i++) {
        runs[i] = (timed_plan){.on = on, .solver = create_solver(on, plans[i])};
    }
    /* Not bench_race: a sleep needs no run to warm up. */
    for (size_t round = 0; round < rounds; round++) {
        serial.times[round] = on->serial_seconds;
        for (size_t i = 0; i < PLANS; i++) {
            field[i].times[round] = solve(&runs[i]);
        }
    }
    printf("\n%s, %zu workers; the serial run is declared to take %.2f s\n", on->problem->name,
           on->workers, on->serial_seconds);
    for (size_t i = 0; i < PLANS; i++) {
        const bench_ratio speed = bench_speed(&field[i], &serial, rounds);
        printf("  %-18s %5zu chunks %6.2f (%5.2f to %5.2f) %6.2f solves %4.0f%% serial, %.1f cores "
               "busy\n",
               names[i], runs[i].chunks, speed.median, speed.least, speed.most,
               runs[i].solves_per_chunk, 100 * runs[i].serial_share, runs[i].busy_cores);
        paratime_solver_destroy(runs[i].solver);
    }
    const double ratio = bench_speed(&field[AUTOMATIC], &field[CLASSIC], rounds).median;
    printf("  automatic over the best chunks %.2f, and over the best with a window %.2f\n", ratio,
           bench_speed(&field[AUTOMATIC], &field[WINDOWED], rounds).median);
    fflush(stdout);
    return ratio;
}

void suite_sleeping(const suite_options *options)
{
    printf("Speed over the declared time of the serial run, by steppers that sleep: the median "
           "(and range)\n"
           "of interleaved rounds. Where nearly all real cores are busy, they limit the figure.\n");
    const size_t fewest = options->workers > 0 ? options->workers : 4;
    const size_t most = options->workers > 0 ? options->workers : 256;
    double worst = INFINITY;
    char where[TEXT_SIZE] = "";
    for (size_t p = 0; p < SLEEPING_PROBLEMS; p++) {
        for (size_t workers = fewest; workers <= most; workers *= 4) {
            machine on;
            open_machine(&on, &sleeping_problems[p], workers);
            const double ratio =
                measure(&on, options->rounds > 0 ? options->rounds : DEFAULT_ROUNDS);
            if (ratio < worst) {
                worst = ratio;
                snprintf(where, sizeof where, "%s, %zu workers", on.problem->name, workers);
            }
            close_machine(&on);
        }
    }
    printf("\nTarget\n");
    suite_print_target("automatic over the best chunks, each case", 0.8, worst, where);
}
