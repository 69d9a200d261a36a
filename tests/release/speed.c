/* Times two builds of libparatime.so, in one process, on the Lorenz rows of bench/headline.c.
 * Arguments: the old library, the new one, and the seconds to spend on each row.
 *
 * A round times a row once with each build, and the builds take turns to go first. A pool lives
 * only for its own solve, so the spinning workers of one build never compete with the other. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/bench.h"
#include "models/models.h"

/* clang-format off */
#define FUNCTIONS(X)                                                                          \
    X(error_message) X(tableau_find)                                                          \
    X(problem_create) X(problem_set_batch_rhs) X(problem_set_autonomous) X(problem_destroy)   \
    X(propagator_create_rk) X(propagator_destroy) X(pool_create) X(pool_destroy)              \
    X(criterion_create_jump) X(criterion_create_lipschitz) X(criterion_destroy)               \
    X(solver_create) X(solver_set_pool) X(solver_set_criterion) X(solver_set_chunks)          \
    X(solver_set_output) X(solver_destroy) X(solve) X(result_fine_solves) X(result_destroy)
/* clang-format on */

/* The functions of one build, without their prefix. */
typedef struct library {
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a member */
#define MEMBER(name) __typeof__(paratime_##name) *name;
    FUNCTIONS(MEMBER)
} library;

enum {
    OLD,
    NEW,
    BUILDS,
    MIN_ROUNDS = 21,
    MAX_ROUNDS = 5000
};

typedef struct row {
    const char *name;
    const model *equations;
    size_t workers;
    double output_interval; /* 0 for none */
    bool scalar;            /* no batch right-hand side */
    bool classic;           /* N = 128 and lipschitz, else automatic and jumps <= 1e-9 */
} row;

static const row rows[] = {
    {"Lorenz-63, batch, automatic", &lorenz63, .workers = 2},
    {"Lorenz-63, scalar, automatic", &lorenz63, .workers = 2, .scalar = true},
    {"Lorenz-63, batch, automatic, output", &lorenz63, .workers = 2, .output_interval = 0.02},
    {"Lorenz-63, batch, automatic, one worker", &lorenz63, .workers = 1},
    {"Lorenz-96, batch, automatic", &lorenz96, .workers = 2},
    {"Lorenz-63, batch, N = 128, lipschitz", &lorenz63, .workers = 2, .classic = true},
};

static const double span = 128;
static const double fine_step = 1e-4;
static const double coarse_step = 1e-2;
static const double tolerance = 1e-9;

static void *loaded(void *pointer)
{
    if (pointer == NULL) {
        fprintf(stderr, "%s\n", dlerror());
        exit(EXIT_FAILURE);
    }
    return pointer;
}

/* This program does not link libparatime, so the calls within each build stay within it. */
static library load(const char *path)
{
    void *handle = loaded(dlopen(path, RTLD_NOW | RTLD_LOCAL));
#define LOOK_UP(name) .name = loaded(dlsym(handle, "paratime_" #name)),
    return (library){FUNCTIONS(LOOK_UP)};
}

static void check(const library *lib, paratime_status status)
{
    if (status != PARATIME_OK) {
        fprintf(stderr, "%s\n", lib->error_message());
        exit(EXIT_FAILURE);
    }
}

static int discard(double t, const double *u, void *user)
{
    (void)t, (void)u, (void)user;
    return 0;
}

static paratime_propagator *make_rk4(const library *lib, const row *setting, double step)
{
    const model *equations = setting->equations;
    paratime_problem *problem = NULL;
    paratime_propagator *propagator = NULL;
    check(lib, lib->problem_create(&problem, equations->dim, equations->rhs, NULL));
    check(lib, lib->problem_set_batch_rhs(problem, setting->scalar ? NULL : equations->batch_rhs));
    check(lib, lib->problem_set_autonomous(problem, true));
    check(lib, lib->propagator_create_rk(&propagator, problem, lib->tableau_find("rk4"), step));
    lib->problem_destroy(problem);
    return propagator;
}

static paratime_solver *make_solver(const library *lib, const row *setting)
{
    paratime_propagator *fine = make_rk4(lib, setting, fine_step);
    paratime_propagator *coarse = make_rk4(lib, setting, coarse_step);
    paratime_pool *pool = NULL;
    paratime_criterion *criterion = NULL;
    paratime_solver *solver = NULL;
    check(lib, lib->pool_create(&pool, setting->workers));
    check(lib, setting->classic ? lib->criterion_create_lipschitz(&criterion, tolerance)
                                : lib->criterion_create_jump(&criterion, tolerance, 0));
    check(lib, lib->solver_create(&solver, fine, coarse));
    check(lib, lib->solver_set_pool(solver, pool));
    check(lib, lib->solver_set_criterion(solver, criterion));
    check(lib, lib->solver_set_chunks(solver, setting->classic ? 128 : PARATIME_AUTO));
    if (setting->output_interval > 0) {
        check(lib, lib->solver_set_output(solver, setting->output_interval, discard, NULL));
    }
    lib->criterion_destroy(criterion);
    lib->pool_destroy(pool);
    lib->propagator_destroy(coarse);
    lib->propagator_destroy(fine);
    return solver;
}

static double time_solve(const library *lib, const row *setting, size_t *fine_solves)
{
    paratime_solver *solver = make_solver(lib, setting);
    paratime_result *result = NULL;
    const double begun = bench_seconds();
    check(lib, lib->solve(solver, 0, span, setting->equations->u0, &result));
    const double seconds = bench_seconds() - begun;
    *fine_solves = lib->result_fine_solves(result);
    lib->result_destroy(result);
    lib->solver_destroy(solver);
    return seconds;
}

static void compare_row(const library libs[BUILDS], const row *setting, double budget)
{
    double seconds[BUILDS][MAX_ROUNDS];
    double ratios[MAX_ROUNDS];
    size_t fine_solves[BUILDS];
    for (size_t build = 0; build < BUILDS; build++) {
        time_solve(&libs[build], setting, &fine_solves[build]); /* to warm up */
    }
    const double deadline = bench_seconds() + budget;
    size_t rounds = 0;
    for (; rounds < MIN_ROUNDS || (rounds < MAX_ROUNDS && bench_seconds() < deadline); rounds++) {
        for (size_t turn = 0; turn < BUILDS; turn++) {
            const size_t build = (rounds + turn) % BUILDS;
            seconds[build][rounds] = time_solve(&libs[build], setting, &fine_solves[build]);
        }
        ratios[rounds] = seconds[NEW][rounds] / seconds[OLD][rounds];
    }
    const double ratio = bench_median(ratios, rounds);
    printf("%-40s %6zu %7.2f %7.2f %7.3f  %.3f-%.3f  %.2f-%.2f %12.3f\n", setting->name, rounds,
           1e3 * bench_median(seconds[OLD], rounds), 1e3 * bench_median(seconds[NEW], rounds),
           ratio, ratios[rounds / 4], ratios[rounds - 1 - rounds / 4], ratios[0],
           ratios[rounds - 1], (double)fine_solves[NEW] / (double)fine_solves[OLD]);
    fflush(stdout);
}

int main(int argc, char **argv)
{
    const double budget = argc == 4 ? strtod(argv[3], NULL) : 0;
    if (!(budget > 0)) {
        fprintf(stderr, "usage: %s OLD.so NEW.so SECONDS_PER_ROW\n", argv[0]);
        return EXIT_FAILURE;
    }
    const library libs[BUILDS] = {load(argv[1]), load(argv[2])};
    if (libs[OLD].solve == libs[NEW].solve) {
        fprintf(stderr, "both paths name one file; to time a build against itself, copy it\n");
        return EXIT_FAILURE;
    }
    printf("Medians over the rounds. Ratios are new over old, so above 1 is slower.\n");
    printf("%-40s %6s %7s %7s %7s  %-11s  %-9s %12s\n", "", "rounds", "old ms", "new ms", "ratio",
           "quartiles", "range", "fine solves");
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        compare_row(libs, &rows[i], budget);
    }
    return EXIT_SUCCESS;
}
