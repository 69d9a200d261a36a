/* Whole solves of the Lorenz systems, against the serial steppers that a user would run instead. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "entry.h"
#include "rivals.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum {
    MAX_ROWS = 32,
    NAME_SIZE = 80,
    SLOW = 3 /* the period of the rivals that would take most of the time */
};

static const double span = 128;
static const double step = 1e-4;

/* The models once more, compiled for a processor that has no AVX-512. */
extern const model lorenz63_avx2 __attribute__((weak));
extern const model lorenz96_avx2 __attribute__((weak));

typedef struct variant {
    const char *name;
    enum {
        BATCH,
        MACRO,
        SCALAR
    } callback;
    bool classic; /* N = 128 and lipschitz, else the automatic window */
    bool time_dependent;
    double output_interval;
    size_t workers;
    const own_stepper *own; /* may be NULL */
} variant;

typedef struct system_under_test {
    const model *native, *avx2;
    paratime_batch_rhs_fn macro;
    double (*inlined)(void *course);
    double (*odeint)(void *course);
    double (*by_hand)(void *course); /* may be NULL */
    const variant *variants;
    size_t variant_count;
} system_under_test;

/* Without it the first rows are the AVX2 ones already. */
static bool has_avx512(void)
{
#ifdef __AVX512F__
    return true;
#else
    return false;
#endif
}

static double distance(size_t dim, const double *a, const double *b)
{
    double length = 0;
    for (size_t i = 0; i < dim; i++) {
        length = hypot(length, a[i] - b[i]);
    }
    return length;
}

/* Chaos has not parted the rivals by t = 1, so there they must agree with the library. */
static void compare_answers(const contender *rivals, size_t count, race_course *course)
{
    entry library = {.equations = *course->equations};
    double expected[MODEL_MAX_DIM];
    memcpy(expected, course->equations->u0, course->equations->dim * sizeof(double));
    entry_open(&library);
    bench_check(paratime_propagate(library.fine, 0, 1, expected));
    entry_close(&library);

    const size_t steps = course->steps;
    course->steps = (size_t)lround(1 / step);
    double largest = 0;
    for (size_t i = 0; i < count; i++) {
        rivals[i].run(course);
        const double difference = distance(course->equations->dim, course->u, expected);
        if (!(difference < 1e-9)) {
            fprintf(stderr, "%s is off by %g at t = 1\n", rivals[i].name, difference);
            exit(EXIT_FAILURE);
        }
        largest = fmax(largest, difference);
    }
    course->steps = steps;
    printf("  at t = 1 all serial rows agree with the library to %.1e\n", largest);
}

/* The same for a custom propagator's solve. `course` holds a rival's state at t = 1. */
static void compare_own(const entry *own, const race_course *course)
{
    paratime_result *result = NULL;
    bench_check(paratime_solve(own->solver, 0, 1, own->equations.u0, &result));
    const double difference =
        distance(own->equations.dim, paratime_result_final_state(result), course->u);
    if (!(difference < 1e-6)) {
        fprintf(stderr, "a custom propagator's solve is off by %g at t = 1\n", difference);
        exit(EXIT_FAILURE);
    }
    paratime_result_destroy(result);
}

static void open_entry(entry *made, const system_under_test *system, const variant *row, bool avx2)
{
    *made = (entry){.equations = avx2 ? *system->avx2 : *system->native,
                    .span = span,
                    .workers = row->workers,
                    .chunks = row->classic ? 128 : 0,
                    .lipschitz = row->classic,
                    .time_dependent = row->time_dependent,
                    .output_interval = row->output_interval,
                    .own = row->own,
                    .kernel = avx2 ? "avx2" : NULL};
    if (row->callback != BATCH) {
        made->equations.batch_rhs = row->callback == MACRO ? system->macro : NULL;
    }
    entry_open(made);
}

static void race(const system_under_test *system, size_t rounds)
{
    double u[MODEL_MAX_DIM];
    race_course course = {system->native, step, (size_t)lround(span / step), u, 0};
    contender field[MAX_ROWS] = {
        {.name = "serial loop, inlined", .run = system->inlined},
        {.name = "serial loop, callback", .run = callback_loop},
        {.name = "Boost.odeint, inlined", .run = system->odeint},
        {.name = "GSL rk4 (doubles each step to estimate its error)",
         .run = gsl_rk4,
         .period = SLOW},
        {.name = "SUNDIALS ARKODE", .run = arkode_rk4, .period = SLOW},
        {.name = "GSL rk8pd, adaptive, tolerance 1e-14", .run = gsl_rk8pd},
        {.name = "serial loop, vectorised by hand in registers", .run = system->by_hand},
    };
    size_t rivals = 0;
    while (field[rivals].run != NULL) {
        field[rivals++].data = &course;
    }
    printf("%s, RK4, h = %g, xi = 100, T = %g; ratios to the best serial RK4\n",
           system->native->name, step, span);
    compare_answers(field, rivals, &course);

    entry entries[MAX_ROWS];
    char names[MAX_ROWS][NAME_SIZE];
    size_t count = rivals;
    for (size_t i = 0; i < 2 * system->variant_count; i++) {
        const variant *row = &system->variants[i % system->variant_count];
        const bool avx2 = i >= system->variant_count;
        if (avx2 && (system->avx2 == NULL || row->callback == MACRO || !has_avx512())) {
            continue;
        }
        open_entry(&entries[count], system, row, avx2);
        if (row->own != NULL) {
            compare_own(&entries[count], &course);
        }
        const char *kernel = paratime_propagator_kernel(entries[count].fine);
        snprintf(names[count], NAME_SIZE, "%s: %s", kernel != NULL ? kernel : "custom", row->name);
        field[count] =
            (contender){.name = names[count], .run = entry_solve, .data = &entries[count]};
        count++;
    }
    bench_race(field, count, rounds);
    double best = INFINITY;
    for (size_t i = 0; i < rivals; i++) {
        best = field[i].run != gsl_rk8pd ? fmin(best, field[i].median) : best;
    }
    for (size_t i = 0; i < count; i++) {
        if (i >= rivals) {
            const size_t used = strlen(names[i]);
            snprintf(names[i] + used, NAME_SIZE - used, " [%.2f]", entries[i].solves_per_chunk);
            entry_close(&entries[i]);
        }
        bench_print(&field[i], best);
    }
    printf("  [fine solves per chunk]; a cache line now takes %.0f ns from core to core\n",
           1e9 * bench_core_latency());
}

void bench_lorenz63(size_t rounds)
{
    static const variant variants[] = {
        {"batch, N = 128, lipschitz", BATCH, .classic = true, .workers = 2},
        {"batch, automatic", BATCH, .workers = 2},
        {"scalar, N = 128, lipschitz", SCALAR, .classic = true, .workers = 2},
        {"scalar, automatic", SCALAR, .workers = 2},
        {"macro batch, automatic", MACRO, .workers = 2},
        {"batch, automatic, not autonomous", BATCH, .time_dependent = true, .workers = 2},
        {"batch, automatic, output every 0.02", BATCH, .output_interval = 0.02, .workers = 2},
        {"batch, automatic, one worker", BATCH, .workers = 1},
        {"whole step, automatic", MACRO, .workers = 2, .own = &own_lorenz63},
        {"whole step with fma, automatic", MACRO, .workers = 2, .own = &own_lorenz63_fma},
        {"whole step, N = 128, lipschitz", MACRO, .classic = true, .workers = 2,
         .own = &own_lorenz63},
    };
    race(&(system_under_test){&lorenz63, &lorenz63_avx2, macro_lorenz63, inlined_lorenz63,
                              odeint_lorenz63, NULL, variants, COUNT(variants)},
         rounds);
}

void bench_lorenz96(size_t rounds)
{
    static const variant variants[] = {
        {"batch, automatic", BATCH, .workers = 2},
        {"macro batch, automatic", MACRO, .workers = 2},
    };
    race(&(system_under_test){&lorenz96, &lorenz96_avx2, macro_lorenz96, inlined_lorenz96,
                              odeint_lorenz96, shuffled_lorenz96, variants, COUNT(variants)},
         rounds);
}
