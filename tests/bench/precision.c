/* Prints the work-precision tables of the sections that are named, or of all. */
#include "precision.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    ROUNDS = 11,
    PER_DECADE = 3, /* tolerances */
    MAX_TOLERANCES = 48,
    MIN_FITTED = 4, /* points */
};

/* An error does not fall smoothly with the tolerance. So the time at the target comes from a line,
 * in logarithms, through the points whose errors are within this factor of it. */
static const double fitted_range = 30;

static const precision_section *const sections[] = {&precision_nonstiff, &precision_stiff};

typedef struct point {
    precision_case task;
    const precision_method *method;
    double u[PRECISION_MAX_DIM];
    double error; /* NaN if the method gave up */
} point;

/* One problem's points: all the tolerances of the first method, then those of the next. */
typedef struct diagram {
    const precision_section *section;
    size_t methods, tolerances;
    point points[PRECISION_MAX_METHODS * MAX_TOLERANCES];
    contender timed[PRECISION_MAX_METHODS * MAX_TOLERANCES];
} diagram;

/* Seconds at the target error. */
typedef double times_by_round[PRECISION_MAX_METHODS][ROUNDS];

paratime_problem *precision_create_problem(const precision_problem *problem)
{
    paratime_problem *made = NULL;
    bench_check(paratime_problem_create(&made, problem->dim, problem->rhs, NULL));
    bench_check(paratime_problem_set_batch_rhs(made, problem->batch_rhs));
    bench_check(paratime_problem_set_jacobian(made, problem->jacobian));
    bench_check(paratime_problem_set_autonomous(made, true));
    return made;
}

bool precision_propagate(const precision_case *task, double *u)
{
    return paratime_propagate(task->solver, 0, task->problem->span, u) == PARATIME_OK;
}

void precision_destroy_propagator(void *solver)
{
    paratime_propagator_destroy(solver);
}

static double solve(void *data)
{
    point *at = data;
    memcpy(at->u, at->task.problem->u0, at->task.problem->dim * sizeof(double));
    at->error = at->method->solve(&at->task, at->u) ? 0 : NAN;
    return 0;
}

static void measure(diagram *self, const precision_problem *problem)
{
    const precision_section *section = self->section;
    const size_t count = self->methods * self->tolerances;
    for (size_t i = 0; i < count; i++) {
        point *at = &self->points[i];
        const double decades = (double)(i % self->tolerances) / PER_DECADE;
        at->method = section->methods[i / self->tolerances];
        at->task = (precision_case){problem, section->loosest * pow(10, -decades), NULL};
        at->task.solver = at->method->open != NULL ? at->method->open(&at->task) : NULL;
        self->timed[i] = (contender){.run = solve, .data = at};
    }
    bench_race(self->timed, count, ROUNDS);
    double reference[PRECISION_MAX_DIM];
    memcpy(reference, problem->u0, problem->dim * sizeof(double));
    problem->reference(problem, reference);
    for (point *at = self->points; at < self->points + count; at++) {
        at->error += section->error(problem->dim, at->u, reference);
        if (at->method->close != NULL) {
            at->method->close(at->task.solver);
        }
    }
}

/* NaN unless there are enough points, on both sides of the target. */
static double time_at_target(const diagram *self, size_t method, size_t round)
{
    double n = 0, above = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;
    for (size_t i = method * self->tolerances; i < (method + 1) * self->tolerances; i++) {
        const double x = log(self->points[i].error / self->section->target);
        const double y = log(self->timed[i].times[round]);
        if (fabs(x) <= log(fitted_range)) {
            n += 1;
            above += x > 0;
            sum_x += x;
            sum_y += y;
            sum_xx += x * x;
            sum_xy += x * y;
        }
    }
    if (n < MIN_FITTED || above == 0 || above == n) {
        return NAN;
    }
    return exp((sum_y * sum_xx - sum_x * sum_xy) / (n * sum_xx - sum_x * sum_x));
}

/* tests/bench/precision_plot reads this. */
static void print_diagram(const diagram *self, const precision_problem *problem)
{
    printf("\n-- %s: error and microseconds\n%-9s", problem->name, "tolerance");
    for (size_t m = 0; m < self->methods; m++) {
        printf(" | %18s", self->section->methods[m]->name);
    }
    for (size_t k = 0; k < self->tolerances; k++) {
        printf("\n%9.1e", self->points[k].task.tolerance);
        for (size_t i = k; i < self->methods * self->tolerances; i += self->tolerances) {
            printf(" | %8.1e %9.1f", self->points[i].error, 1e6 * self->timed[i].median);
        }
    }
    printf("\n");
}

/* The first method's time, and its speed over each other's: the median and range of the rounds. */
static void print_comparison(const char *name, size_t methods, times_by_round times)
{
    double values[ROUNDS];
    memcpy(values, times[0], sizeof values);
    printf("%-15s | %15.1f us", name, 1e6 * bench_median(values, ROUNDS));
    for (size_t m = 1; m < methods; m++) {
        for (size_t round = 0; round < ROUNDS; round++) {
            values[round] = times[m][round] / times[0][round];
        }
        const double median = bench_median(values, ROUNDS);
        printf(" | %5.2f (%5.2f-%5.2f)", median, values[0], values[ROUNDS - 1]);
    }
    printf("\n");
}

static void print_summary(const diagram *self, size_t problems, times_by_round *times)
{
    const precision_section *section = self->section;
    printf("\n-- At an error of %.0e: the time of %s, and its speed over the others\n%-15s",
           section->target, section->methods[0]->name, "");
    times_by_round mean;
    for (size_t m = 0; m < self->methods; m++) {
        printf(" | %19s", section->methods[m]->name);
        for (size_t round = 0; round < ROUNDS; round++) {
            mean[m][round] = 1;
            for (size_t p = 0; p < problems; p++) {
                mean[m][round] *= pow(times[p][m][round], 1 / (double)problems);
            }
        }
    }
    printf("\n");
    for (size_t p = 0; p < problems; p++) {
        print_comparison(section->problems[p]->name, self->methods, times[p]);
    }
    print_comparison("geometric mean", self->methods, mean);
}

static void run_section(const precision_section *section)
{
    static diagram self;
    const double decades = log10(section->loosest / section->tightest);
    self.section = section;
    self.tolerances = (size_t)fmin(1.5 + PER_DECADE * decades, MAX_TOLERANCES);
    self.methods = 1;
    while (section->methods[self.methods] != NULL) {
        self.methods++;
    }
    printf("\n== %s (%d rounds)\n", section->name, ROUNDS);
    times_by_round times[PRECISION_MAX_PROBLEMS];
    size_t p = 0;
    for (; section->problems[p] != NULL; p++) {
        measure(&self, section->problems[p]);
        print_diagram(&self, section->problems[p]);
        for (size_t i = 0; i < self.methods * ROUNDS; i++) {
            times[p][i / ROUNDS][i % ROUNDS] = time_at_target(&self, i / ROUNDS, i % ROUNDS);
        }
    }
    print_summary(&self, p, times);
}

int main(int argc, char **argv)
{
    const size_t count = sizeof sections / sizeof(const void *);
    for (size_t s = 0; argc == 1 && s < count; s++) {
        run_section(sections[s]);
    }
    for (int i = 1; i < argc; i++) {
        size_t s = 0;
        while (s < count && strcmp(argv[i], sections[s]->name) != 0) {
            s++;
        }
        if (s == count) {
            fprintf(stderr, "unknown section \"%s\"\n", argv[i]);
            return 2;
        }
        run_section(sections[s]);
    }
    return EXIT_SUCCESS;
}
