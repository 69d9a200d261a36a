/* The modelled critical path of the forced heat equation, in steps, with a processor for each
 * chunk: MGRIT's beside XBraid's and Parareal's. It counts, and times nothing. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench.h"
#include "heat_levels.h"

typedef struct cost {
    size_t chunks, levels, iterations;
    double path; /* in steps */
    double work; /* the steps on all levels, over those of the serial run */
} cost;

static cost solve(size_t steps, size_t chunks, bool multilevel)
{
    heat_solver heat;
    heat_solver_open(&heat, FORCED_HEAT_DIM, steps, chunks, multilevel);
    double tolerance = 1e-9;
    paratime_criterion *criterion = NULL;
    bench_check(residual_criterion(&criterion, &tolerance));
    bench_check(paratime_solver_set_criterion(heat.solver, criterion));
    double u0[FORCED_HEAT_DIM];
    forced_heat_start(FORCED_HEAT_DIM, u0);
    paratime_result *result = NULL;
    bench_check(paratime_solve(heat.solver, 0, 1, u0, &result));
    const size_t iterations = paratime_result_iterations(result);
    const size_t coarse = paratime_result_coarse_count(result, PARATIME_COUNT_ADVANCE);
    const size_t chunk_steps = steps / chunks;
    /* Parareal's model is the paper's formula, so its path is counted here as MGRIT's is. */
    const double path = multilevel ? (double)steps / paratime_result_model_speedup(result)
                                   : (double)(iterations * chunk_steps + coarse);
    const double work = (double)(paratime_result_fine_solves(result) * chunk_steps + coarse);
    const cost found = {chunks, paratime_result_levels(result), iterations, path,
                        work / (double)steps};
    paratime_result_destroy(result);
    paratime_criterion_destroy(criterion);
    heat_solver_close(&heat);
    return found;
}

/* Its path is shortest where the chunks are about as many as the steps in each. */
static cost best_parareal(size_t steps)
{
    const size_t root = (size_t)sqrt((double)steps);
    cost best = {.path = INFINITY};
    for (size_t chunks = root / 4; chunks <= 4 * root; chunks *= 2) {
        const cost found = solve(steps, chunks, false);
        best = found.path < best.path ? found : best;
    }
    return best;
}

static void print_cost(const char *name, size_t steps, cost found, double xbraid)
{
    printf("%-8s %6zu %6zu %6zu %3zu %6.0f %11.2f %5.1f\n", name, steps, found.chunks, found.levels,
           found.iterations, found.path, found.path / xbraid, found.work);
}

int main(void)
{
    /* Modelled for XBraid's V-cycles with FCF-relaxation, from a first guess of zero. */
    const double xbraid[] = {565, 841, 1117};
    puts("          steps chunks levels   K   path over XBraid  work");
    for (size_t i = 0, steps = 1024; i < sizeof xbraid / sizeof *xbraid; i++, steps *= 16) {
        print_cost("MGRIT", steps, solve(steps, steps / HEAT_FACTOR, true), xbraid[i]);
        print_cost("Parareal", steps, best_parareal(steps), xbraid[i]);
    }
    return EXIT_SUCCESS;
}
