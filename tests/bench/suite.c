/* Times each problem of the suite against paratime_propagate of the same fine propagator. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "suite.h"

enum {
    MIN_ROUNDS = 5,
    MAX_ROUNDS = 31,
    TEXT_SIZE = 48
};

/* Unless the rounds are set, there are as many as make this much serial stepping. */
static const double serial_seconds_per_problem = 0.15;

/* Jumps of 1e-10 add up over the chunks and grow along an orbit: to 5e-6 on Kepler's problem. */
static const double max_difference = 1e-4;

static paratime_solver *automatic_solver(paratime_propagator *fine)
{
    paratime_solver *solver = NULL;
    bench_check(paratime_solver_create_auto(&solver, fine));
    return solver;
}

/* The distance between the final states, over the size of the serial one. */
static double difference(const suite_run *run, const suite_run *serial)
{
    double distance = 0;
    double size = 0;
    for (size_t i = 0; i < run->problem->dim; i++) {
        distance = hypot(distance, run->u1[i] - serial->u1[i]);
        size = hypot(size, serial->u1[i]);
    }
    return distance / size;
}

static size_t choose_rounds(suite_run *serial)
{
    const double begun = bench_seconds();
    suite_run_once(serial);
    const double rounds = serial_seconds_per_problem / (bench_seconds() - begun);
    return (size_t)fmin(fmax(rounds, MIN_ROUNDS), MAX_ROUNDS);
}

/* Ends the program if the answer is wrong. */
static void print_run(const suite_run *run, const suite_run *serial, bench_ratio speed)
{
    printf("%6.2f (%5.2f to %5.2f) %6.2f solves %4.0f%% serial", speed.median, speed.least,
           speed.most, run->solves_per_chunk, 100 * run->serial_share);
    if (run->problem->chaotic) {
        printf("\n");
        return;
    }
    const double off = difference(run, serial);
    printf("  off by %.0e\n", off);
    if (!(off <= max_difference)) {
        fprintf(stderr, "That answer is further than %g from the serial one\n", max_difference);
        exit(EXIT_FAILURE);
    }
}

/* The serial run and the solves of one problem. */
typedef struct lineup {
    suite_run serial;
    suite_run runs[SUITE_COLUMNS];         /* with no solver where a column is left out */
    char coarse[SUITE_COLUMNS][TEXT_SIZE]; /* what each uses as its coarse propagator */
} lineup;

static void open_lineup(lineup *self, const suite_problem *problem, bool search,
                        paratime_pool *pool)
{
    paratime_propagator *fine = NULL;
    bench_check(suite_create_propagator(&fine, problem, problem->fine));
    *self = (lineup){.serial = suite_run_make(problem, fine, NULL, NULL)};
    self->runs[SUITE_AUTOMATIC] = suite_run_make(problem, fine, automatic_solver(fine), pool);
    const suite_method methods[SUITE_COLUMNS] = {
        [SUITE_GIVEN] = problem->given,
        [SUITE_BAD] = problem->bad,
        [SUITE_SEARCHED] = search ? suite_search(problem, fine, pool) : (suite_method){0}};
    for (size_t column = 0; column < SUITE_COLUMNS; column++) {
        if (methods[column].tableau != NULL) {
            self->runs[column] =
                suite_run_make(problem, fine, suite_solver(problem, fine, methods[column]), pool);
            suite_describe(methods[column], self->coarse[column], TEXT_SIZE);
        }
    }
}

static void close_lineup(lineup *self)
{
    for (size_t column = 0; column < SUITE_COLUMNS; column++) {
        paratime_solver_destroy(self->runs[column].solver);
    }
    paratime_propagator_destroy(self->serial.fine);
}

static suite_row measure(size_t index, const suite_options *options, paratime_pool *pool)
{
    const suite_problem *problem = suite_problems[index];
    lineup all;
    open_lineup(&all, problem, options->search, pool);
    contender field[1 + SUITE_COLUMNS] = {{.run = suite_run_once, .data = &all.serial}};
    size_t count = 1;
    for (size_t column = 0; column < SUITE_COLUMNS; column++) {
        if (all.runs[column].solver != NULL) {
            field[count++] = (contender){.run = suite_run_once, .data = &all.runs[column]};
        }
    }
    const size_t rounds = options->rounds > 0 ? options->rounds : choose_rounds(&all.serial);
    bench_race(field, count, rounds);

    char fine[TEXT_SIZE];
    suite_describe(problem->fine, fine, sizeof fine);
    suite_row row = {.serial_seconds = field[0].median};
    printf("\n%s (%s): %s\n  %-10s %-28s %6.2f ms, %zu rounds\n", problem->name,
           suite_is_held_out(index) ? "held out" : "tuning", problem->kind, "serial", fine,
           1e3 * row.serial_seconds, rounds);
    for (size_t i = 1; i < count; i++) {
        const suite_run *run = field[i].data;
        const size_t column = (size_t)(run - all.runs);
        const bench_ratio speed = bench_speed(&field[i], &field[0], rounds);
        row.speed[column] = speed.median;
        if (column == SUITE_AUTOMATIC && run->coarse.tableau != NULL) {
            suite_describe(run->coarse, all.coarse[column], TEXT_SIZE);
        }
        printf("  %-10s %-28s ", suite_column_names[column], all.coarse[column]);
        print_run(run, &all.serial, speed);
    }
    fflush(stdout);
    close_lineup(&all);
    return row;
}

static void run_problems(const suite_options *options)
{
    paratime_pool *pool = NULL;
    bench_check(paratime_pool_create(&pool, options->workers > 0 ? options->workers : 2));
    printf("Speed on %zu workers with all defaults, over paratime_propagate of the same fine "
           "propagator:\n"
           "the median (and range) of interleaved rounds. Then the fine solves for each chunk, the "
           "share\n"
           "of the span that was stepped serially, and the relative distance from the serial "
           "answer.\n",
           paratime_pool_workers(pool));
    suite_row rows[SUITE_PROBLEMS] = {0};
    for (size_t i = 0; i < SUITE_PROBLEMS; i++) {
        if (options->chosen[i]) {
            rows[i] = measure(i, options, pool);
        }
    }
    suite_summarise(rows);
    paratime_pool_destroy(pool);
}

static int usage(FILE *stream, int status)
{
    fprintf(stream,
            "Usage: suite [--search] [--rounds N] [--workers N] [published | tuning | held-out | "
            "PROBLEM]...\n"
            "       suite sleeping [--rounds N] [--workers N]\n"
            "  --search  also looks for the best coarse propagator, which takes much longer\n"
            "  sleeping  times many workers, by steppers that sleep for their declared cost\n"
            "Rounds go up to %d. The problems are:\n",
            BENCH_MAX_ROUNDS);
    for (size_t i = 0; i < SUITE_PROBLEMS; i++) {
        fprintf(stream, "  %-16s %s\n", suite_problems[i]->name, suite_problems[i]->kind);
    }
    return status;
}

/* Adds the problem or the group of that name. False if there is none. */
static bool choose(suite_options *options, const char *name)
{
    bool found = false;
    for (size_t i = 0; i < SUITE_PROBLEMS; i++) {
        if (strcmp(name, suite_problems[i]->name) == 0 ||
            strcmp(name, suite_is_held_out(i) ? "held-out" : "tuning") == 0 ||
            (strcmp(name, "published") == 0 && i < SUITE_PUBLISHED)) {
            found = options->chosen[i] = true;
        }
    }
    return found;
}

/* `text` may be NULL. */
static bool read_count(const char *text, size_t most, size_t *count)
{
    char *end = NULL;
    *count = text != NULL ? strtoul(text, &end, 10) : 0;
    return *count >= 1 && *count <= most && *end == '\0';
}

int main(int argc, char **argv)
{
    suite_options options = {0};
    const bool sleeping = argc > 1 && strcmp(argv[1], "sleeping") == 0;
    bool named = false;
    for (int i = sleeping ? 2 : 1; i < argc; i++) {
        const char *word = argv[i];
        bool understood = !sleeping;
        if (strcmp(word, "--help") == 0) {
            return usage(stdout, EXIT_SUCCESS);
        }
        if (strcmp(word, "--rounds") == 0) {
            understood = read_count(argv[++i], BENCH_MAX_ROUNDS, &options.rounds);
        } else if (strcmp(word, "--workers") == 0) {
            understood = read_count(argv[++i], SIZE_MAX, &options.workers);
        } else if (strcmp(word, "--search") == 0) {
            options.search = true;
        } else {
            understood = understood && choose(&options, word);
            named = true;
        }
        if (!understood) {
            fprintf(stderr, "suite: \"%s\" is unknown here, or its number is out of range\n", word);
            return usage(stderr, 2);
        }
    }
    for (size_t i = 0; i < SUITE_PROBLEMS && !named; i++) {
        options.chosen[i] = true;
    }
    (sleeping ? suite_sleeping : run_problems)(&options);
    return EXIT_SUCCESS;
}
