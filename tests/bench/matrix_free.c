/* Matrix-free Newton on the Allen-Cahn equation in two dimensions: how it grows from 10^5 to 10^6
 * unknowns, and what the tolerance of GMRES costs.
 *
 * Argument: the speed of a wind, in cells per unit of time (0). It makes the Jacobian unsymmetric.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench.h"

/* The diffusion number is the same on every grid, so that GMRES takes about as many iterations. */
static const double diffusion = 20;

static const double step = 0.1;
static double wind;

typedef struct trial {
    size_t side;
    size_t steps;      /* 1 or 2 */
    double tolerance;  /* of GMRES; 0 for the default */
    size_t iterations; /* that it took */
    size_t untimed;    /* those of the first step */
    double start, end; /* the clock at the first and the last call of f in the second step */
} trial;

static int allen_cahn(double t, const double *u, double *dudt, void *user)
{
    trial *self = user;
    self->end = bench_seconds();
    self->start = self->start == 0 && t > 1.5 * step ? self->end : self->start;
    const size_t n = self->side;
    for (size_t y = 0, i = 0; y < n; y++) {
        for (size_t x = 0; x < n; x++, i++) {
            const double left = x > 0 ? u[i - 1] : 0;
            const double around = left + (x + 1 < n ? u[i + 1] : 0) + (y > 0 ? u[i - n] : 0) +
                                  (y + 1 < n ? u[i + n] : 0);
            dudt[i] =
                diffusion * (around - 4 * u[i]) + wind * (left - u[i]) + u[i] - u[i] * u[i] * u[i];
        }
    }
    return 0;
}

/* Backward Euler steps from a rough state. Returns the seconds for each linear iteration of the
 * second step, by which time the system has mapped the memory. */
static double run(void *data)
{
    trial *self = data;
    const size_t dim = self->side * self->side;
    double *u = malloc(dim * sizeof *u);
    bench_check(u != NULL ? PARATIME_OK : PARATIME_ERR_MEMORY);
    for (size_t i = 0; u != NULL && i < dim; i++) {
        u[i] = 0.5 + 0.3 * sin((double)i * (double)i);
    }
    paratime_problem *problem = NULL;
    paratime_propagator *euler = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    bench_check(paratime_problem_create(&problem, dim, allen_cahn, self));
    bench_check(paratime_problem_set_matrix_free(problem, NULL));
    if (self->tolerance > 0) {
        bench_check(paratime_problem_set_gmres(problem, 30, 2000, self->tolerance));
    }
    bench_check(paratime_propagator_create_rk(&euler, problem,
                                              paratime_tableau_find("backward-euler"), step));
    bench_check(paratime_solver_create(&solver, euler, euler));
    bench_check(paratime_solver_set_chunks(solver, 1));
    self->start = 0;
    bench_check(paratime_solve(solver, 0, (double)self->steps * step, u, &result));
    self->iterations = paratime_result_fine_count(result, PARATIME_COUNT_LINEAR_ITERATION) +
                       paratime_result_coarse_count(result, PARATIME_COUNT_LINEAR_ITERATION);
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_propagator_destroy(euler);
    paratime_problem_destroy(problem);
    free(u);
    return (self->end - self->start) / (double)(self->iterations - self->untimed);
}

/* The mean of enough runs to last as long as one with 10^6 unknowns, so that a busy host disturbs
 * both sizes alike. */
static double run_often(void *data)
{
    const size_t count = 10;
    double sum = 0;
    for (size_t k = 0; k < count; k++) {
        sum += run(data);
    }
    return sum / (double)count;
}

/* What the machine's caches alone make of the two sizes: the seconds to add up 16 vectors. */
static double add_vectors(void *data)
{
    const size_t dim = ((const trial *)data)->side * ((const trial *)data)->side;
    double *v = calloc(17 * dim, sizeof *v);
    bench_check(v != NULL ? PARATIME_OK : PARATIME_ERR_MEMORY);
    for (size_t i = 0; v != NULL && i < 17 * dim; i++) {
        v[i] = 1;
    }
    const double start = bench_seconds();
    for (size_t k = 0; v != NULL && k < 160; k++) {
        const double *term = v + (1 + k % 16) * dim;
        for (size_t i = 0; i < dim; i++) {
            v[i] += term[i];
        }
    }
    const double seconds = bench_seconds() - start;
    bench_check(v != NULL && v[dim - 1] == 161 ? PARATIME_OK : PARATIME_ERR_MEMORY);
    free(v);
    return seconds;
}

int main(int argc, char **argv)
{
    wind = argc > 1 ? strtod(argv[1], NULL) : 0;
    const size_t rounds = 3;
    trial sizes[] = {{.side = 316, .steps = 1}, {.side = 1000, .steps = 1}};
    const double bytes[] = {bench_peak_bytes(run, &sizes[0]), bench_peak_bytes(run, &sizes[1])};
    for (size_t k = 0; k < 2; k++) {
        run(&sizes[k]);
        sizes[k].untimed = sizes[k].iterations;
        sizes[k].steps = 2;
    }
    contender entries[] = {{.run = run_often, .data = &sizes[0]},
                           {.run = run, .data = &sizes[1]},
                           {.run = add_vectors, .data = &sizes[0]},
                           {.run = add_vectors, .data = &sizes[1]}};
    bench_race(entries, 4, rounds);
    for (size_t k = 0; k < 2; k++) {
        printf("%7zu unknowns: %zu iterations of %.3f ms, %.0f MB\n", sizes[k].side * sizes[k].side,
               sizes[k].iterations - sizes[k].untimed, 1e3 * entries[k].median, bytes[k] / 1e6);
    }
    const bench_ratio growth = bench_speed(&entries[0], &entries[1], rounds);
    printf("Time for each iteration grows %.1f-fold (%.1f to %.1f), and memory %.1f-fold\n",
           growth.median, growth.least, growth.most, bytes[1] / bytes[0]);
    const bench_ratio plain = bench_speed(&entries[2], &entries[3], rounds);
    printf("A plain sum of 16 vectors grows %.1f-fold (%.1f to %.1f)\n", plain.median, plain.least,
           plain.most);

    for (int digits = 1; digits <= 8; digits++) {
        trial small = {.side = 100, .steps = 1, .tolerance = pow(10, -digits)};
        run(&small);
        printf("Tolerance %g: %zu iterations\n", small.tolerance, small.iterations);
    }
    return 0;
}
