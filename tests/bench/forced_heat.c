/* The modelled speed-up of the automatic solver with the fine_error criterion on 64 workers, for
 * the heat equation on a square, forced by 10 sin(20 t), with explicit Euler steps of 0.2 dx^2.
 *
 * The solve is real. The model gives each chunk of a batch a core, at the cost that a fine step has
 * on an idle one. All else is serial, and is measured as the processor time of the calling thread:
 * the rehearsal, factorisations, coarse solves, the correction's algebra and the criterion.
 *
 * Arguments: the points on a side (127), and the base-2 logarithm of the steps (20). */
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "bench.h"

enum {
    WORKERS = 64,
    MAX_ITERATIONS = 1024, /* that a result remembers */
    TIMED_STEPS = 4096,
    REHEARSAL_STEPS = 256,
};

typedef struct plate {
    size_t side, dim;
    double step;
    paratime_problem *problem;
    double *u0, *u;
    atomic_size_t calls;
    size_t calls_after[MAX_ITERATIONS + 1]; /* each iteration */
} plate;

/* The processor time of the thread that calls the solve, less its share of the fine batches. */
static _Thread_local struct {
    bool running;
    double seconds;
    double last_seconds, last_t;
    bool has_rehearsed;
} serial;

/* Comes with each call of f. A call one fine step after the last is part of a fine solve, which is
 * in a batch once the calls have gone beyond the rehearsal. */
static void clock_serial_work(double t, double step)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    const double seconds = (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
    const bool fine = t > serial.last_t && t - serial.last_t < 1.5 * step;
    serial.has_rehearsed |= t > (REHEARSAL_STEPS + 1) * step;
    if (serial.running && !(fine && serial.has_rehearsed)) {
        serial.seconds += seconds - serial.last_seconds;
    }
    serial.running = true;
    serial.last_seconds = seconds;
    serial.last_t = t;
}

static int heat(double t, const double *restrict u, double *restrict dudt, void *user)
{
    plate *self = user;
    const size_t n = self->side;
    const double scale = (double)((n + 1) * (n + 1));
    const double force = 10 * sin(20 * t);
    if (serial.running) {
        clock_serial_work(t, self->step);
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
    paratime_propagator *fine;
} crossing;

static double cross(void *data)
{
    const crossing *self = data;
    memcpy(self->on->u, self->on->u0, self->on->dim * sizeof(double));
    const double start = bench_seconds();
    bench_check(paratime_propagate(self->fine, 0, TIMED_STEPS * self->on->step, self->on->u));
    return bench_seconds() - start;
}

static double fine_step_seconds(plate *self, paratime_propagator *fine)
{
    crossing run = {self, fine};
    contender entry = {.run = cross, .data = &run};
    bench_race(&entry, 1, 9);
    return entry.median / TIMED_STEPS;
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
        sum += calls > 2 * batch ? 3 * chunk : chunk;
    }
    return sum;
}

static void report(plate *self, paratime_propagator *fine, const paratime_result *result,
                   double steps)
{
    const double path = critical_steps(self, result);
    const double each = fine_step_seconds(self, fine);
    printf("%8.0f fine steps of %.1f us on the critical path: %.2f s\n", path, 1e6 * each,
           path * each);
    printf("%8zu coarse calls and solves, %zu factorisations, and all other serial work: %.2f s\n",
           paratime_result_coarse_count(result, PARATIME_COUNT_RHS),
           paratime_result_coarse_count(result, PARATIME_COUNT_FACTORISATION), serial.seconds);
    printf("Modelled speed-up on %d workers, over %.1f s: %.1f\n", WORKERS, steps * each,
           steps * each / (path * each + serial.seconds));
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
    clock_serial_work(0, self.step);
    bench_check(paratime_solve(solver, 0, steps * self.step, self.u0, &result));
    clock_serial_work(0, self.step);
    serial.running = false;
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    printf("%s\n%zu iterations; the largest jump is %.1e\n", paratime_result_plan_text(result),
           paratime_result_iterations(result), paratime_result_max_jump(result));
    if (paratime_result_levels(result) == 2) {
        report(&self, fine, result, steps);
    } else {
        puts("No model: the workers ran coarse solves too.");
    }
    paratime_result_destroy(result);
    paratime_criterion_destroy(criterion);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(self.problem);
    free(self.u0);
    free(self.u);
    return EXIT_SUCCESS;
}
