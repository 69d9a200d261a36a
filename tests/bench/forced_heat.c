/* The modelled speed-up of the automatic solver with the fine_error criterion on 64 workers, for
 * the heat equation on a square, forced by 10 sin(20 t), with explicit Euler steps of 0.2 dx^2.
 *
 * The solve is real, and gives counts. Costs are timed apart from it, on one idle core. The model
 * gives each chunk of a batch a core, and makes the coarse pass wait for the batch.
 *
 * Arguments: the points on a side (127), and the base-2 logarithm of the steps (20). */
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

enum {
    WORKERS = 64,
    MAX_ITERATIONS = 1024, /* that a result remembers */
    TIMED_STEPS = 16,
    REHEARSAL_STEPS = 256,
};

typedef struct plate {
    size_t side, dim;
    double step;
    paratime_problem *problem;
    double *u0, *u;
    atomic_size_t calls;
    /* Until f is first called beyond the rehearsal, the solve runs on one thread. */
    bool rehearsing;
    double rehearsal_seconds;
    size_t calls_after[MAX_ITERATIONS + 1]; /* each iteration */
} plate;

static int heat(double t, const double *restrict u, double *restrict dudt, void *user)
{
    plate *self = user;
    const size_t n = self->side;
    const double scale = (double)((n + 1) * (n + 1));
    const double force = 10 * sin(20 * t);
    if (self->rehearsing && t > (REHEARSAL_STEPS + 1) * self->step) {
        self->rehearsing = false;
        self->rehearsal_seconds += bench_seconds();
        self->calls_after[0] = self->calls;
    }
    atomic_fetch_add_explicit(&self->calls, 1, memory_order_relaxed);
    for (size_t y = 0; y < n; y++) {
        const double *row = u + y * n;
        const double *below = y > 0 ? row - n : row;
        const double *above = y + 1 < n ? row + n : row;
        const double weights[] = {y > 0, y + 1 < n};
        double *out = dudt + y * n;
        for (size_t x = 1; x + 1 < n; x++) {
            out[x] = force + scale * (weights[0] * below[x] + weights[1] * above[x] + row[x - 1] +
                                      row[x + 1] - 4 * row[x]);
        }
        for (size_t x = 0; x < n; x += n - 1) {
            out[x] = force + scale * (weights[0] * below[x] + weights[1] * above[x] +
                                      row[x > 0 ? x - 1 : 1] - 4 * row[x]);
        }
    }
    return 0;
}

static void *allocate(size_t count, size_t size)
{
    void *block = calloc(count, size);
    if (block == NULL) {
        exit(EXIT_FAILURE);
    }
    return block;
}

static void create_problem(plate *self)
{
    const size_t n = self->side;
    size_t *starts = allocate(self->dim + 1, sizeof *starts);
    size_t *columns = allocate(5 * self->dim, sizeof *columns);
    for (size_t i = 0; i < self->dim; i++) {
        const size_t near[] = {i - n, i - 1, i, i + 1, i + n};
        const bool inside[] = {i >= n, i % n > 0, true, i % n + 1 < n, i + n < self->dim};
        starts[i + 1] = starts[i];
        for (size_t k = 0; k < 5; k++) {
            if (inside[k]) {
                columns[starts[i + 1]++] = near[k];
            }
        }
        const size_t y = i / n;
        self->u0[i] = sin(M_PI * (double)(i % n + 1) / (double)(n + 1)) *
                      sin(M_PI * (double)(y + 1) / (double)(n + 1));
    }
    bench_check(paratime_problem_create(&self->problem, self->dim, heat, self));
    bench_check(paratime_problem_set_sparse_jacobian(self->problem, starts, columns, NULL));
    bench_check(paratime_problem_set_constant_jacobian(self->problem, true));
    free(starts);
    free(columns);
}

static int note_calls(size_t iteration, double accepted_time, double value, void *user)
{
    (void)accepted_time, (void)value;
    plate *self = user;
    if (iteration <= MAX_ITERATIONS) {
        self->calls_after[iteration] = self->calls;
    }
    return iteration >= MAX_ITERATIONS;
}

/* ---- Costs. ---- */

typedef struct crossing {
    plate *on;
    paratime_propagator *propagator;
    double length;
    size_t calls;
} crossing;

static double cross(void *data)
{
    crossing *self = data;
    memcpy(self->on->u, self->on->u0, self->on->dim * sizeof(double));
    self->on->calls = 0;
    const double start = bench_seconds();
    bench_check(paratime_propagate(self->propagator, 0, self->length, self->on->u));
    self->calls = self->on->calls;
    return bench_seconds() - start;
}

typedef struct costs {
    double fine_step;
    double factorisation; /* with the Jacobian and the symbolic analysis, which a solve does once */
    double coarse_call;   /* of f, with the linear solve that goes with it */
} costs;

static costs measure_costs(plate *self, paratime_propagator *fine, const paratime_result *result)
{
    const double step = paratime_result_coarse_step(result);
    paratime_propagator *coarse = NULL;
    bench_check(paratime_propagator_create_rk(&coarse, self->problem,
                                              paratime_result_coarse_tableau(result), step));
    crossing runs[] = {{self, fine, 256 * TIMED_STEPS * self->step, 0},
                       {self, coarse, step, 0},
                       {self, coarse, (1 + TIMED_STEPS) * step, 0}};
    contender entries[] = {{.run = cross, .data = &runs[0]},
                           {.run = cross, .data = &runs[1]},
                           {.run = cross, .data = &runs[2]}};
    bench_race(entries, 3, 5);
    paratime_propagator_destroy(coarse);
    return (costs){entries[0].median / (double)runs[0].calls, entries[1].median,
                   (entries[2].median - entries[1].median) /
                       (double)(runs[2].calls - runs[1].calls)};
}

/* The fine steps on the critical path. Calls well beyond a batch's are the criterion's, which take
 * as long as two more batches. */
static double critical_steps(const plate *self, const paratime_result *result)
{
    double sum = 0;
    for (size_t k = 1; k <= paratime_result_iterations(result); k++) {
        const double batch = paratime_result_window_length(result, k) / self->step;
        const double chunk = batch / (double)paratime_result_window_chunks(result, k);
        const double calls = (double)(self->calls_after[k] - self->calls_after[k - 1]);
        sum += calls > batch + chunk ? 3 * chunk : chunk;
    }
    return sum;
}

static void report(plate *self, paratime_propagator *fine, const paratime_result *result,
                   double steps)
{
    const double path = critical_steps(self, result);
    const costs each = measure_costs(self, fine, result);
    const size_t factorisations =
        paratime_result_coarse_count(result, PARATIME_COUNT_FACTORISATION);
    /* The rehearsal has one fine solve, and one with half the step. */
    const size_t rehearsed = self->calls_after[0] - 3 * (size_t)REHEARSAL_STEPS;
    const size_t calls = paratime_result_coarse_count(result, PARATIME_COUNT_RHS) - rehearsed;
    const double parts[] = {path * each.fine_step, (double)factorisations * each.factorisation,
                            (double)calls * each.coarse_call};
    printf("  set-up and rehearsal, as they ran: %.2f s\n", self->rehearsal_seconds);
    printf("%8.0f fine steps of %.1f us: %.2f s\n", path, 1e6 * each.fine_step, parts[0]);
    printf("%8zu factorisations of %.1f ms: %.2f s\n", factorisations, 1e3 * each.factorisation,
           parts[1]);
    printf("%8zu coarse calls and solves of %.2f ms: %.2f s\n", calls, 1e3 * each.coarse_call,
           parts[2]);
    printf("Modelled speed-up on %d workers, over %.1f s: %.1f\n", WORKERS, steps * each.fine_step,
           steps * each.fine_step / (self->rehearsal_seconds + parts[0] + parts[1] + parts[2]));
}

int main(int argc, char **argv)
{
    static plate self;
    self.side = argc > 1 ? strtoul(argv[1], NULL, 10) : 127;
    const double steps = exp2(argc > 2 ? strtod(argv[2], NULL) : 20);
    if (self.side < 3 || self.side > 4096) {
        fprintf(stderr, "a side has 3 to 4096 points\n");
        return EXIT_FAILURE;
    }
    self.dim = self.side * self.side;
    self.step = 0.2 / (double)((self.side + 1) * (self.side + 1));
    self.u0 = allocate(self.dim, sizeof(double));
    self.u = allocate(self.dim, sizeof(double));
    create_problem(&self);

    paratime_propagator *fine = NULL;
    paratime_criterion *criterion = NULL;
    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    bench_check(paratime_propagator_create_rk(&fine, self.problem, paratime_tableau_find("euler"),
                                              self.step));
    bench_check(paratime_criterion_create_fine_error(&criterion, 0.1));
    bench_check(paratime_pool_create(&pool, WORKERS));
    bench_check(paratime_solver_create_auto(&solver, fine));
    bench_check(paratime_solver_set_pool(solver, pool));
    bench_check(paratime_solver_set_criterion(solver, criterion));
    bench_check(paratime_solver_set_monitor(solver, note_calls, &self));
    self.rehearsing = true;
    self.rehearsal_seconds = -bench_seconds();
    bench_check(paratime_solve(solver, 0, steps * self.step, self.u0, &result));
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    printf("%s\n%zu iterations; the largest jump is %.1e\n", paratime_result_plan_text(result),
           paratime_result_iterations(result), paratime_result_max_jump(result));
    if (paratime_result_coarse_tableau(result) != NULL) {
        report(&self, fine, result, steps);
    }
    paratime_result_destroy(result);
    paratime_criterion_destroy(criterion);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(self.problem);
    free(self.u0);
    free(self.u);
    return EXIT_SUCCESS;
}
