/* What the library adds to each call of the right-hand side when nothing runs in parallel. */
#include <stdio.h>
#include <stdlib.h>

#include "entry.h"
#include "rivals.h"

enum {
    LARGE_DIM = 100000
};

/* A discrete heat equation: as little work for each value as a PDE can have. */
static int diffusion(double t, const double *restrict u, double *restrict dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1] - u[0];
    for (size_t i = 1; i + 1 < LARGE_DIM; i++) {
        dudt[i] = u[i - 1] - 2 * u[i] + u[i + 1];
    }
    dudt[LARGE_DIM - 1] = u[LARGE_DIM - 2] - u[LARGE_DIM - 1];
    return 0;
}

static void race(const model *equations, size_t steps, size_t rounds)
{
    static double u[LARGE_DIM];
    const double h = 1e-4;
    race_course courses[] = {{equations, h, steps, u, 4 * steps},
                             {equations, h, steps, u, 0},
                             {equations, h, steps, u, 0},
                             {equations, h, steps, u, 4 * steps}};
    entry library = {.equations = *equations, .span = h * (double)steps, .time_dependent = true};
    entry_open(&library);
    contender field[] = {
        {.name = "serial loop, callback", .run = callback_loop, .data = &courses[0]},
        {.name = "SUNDIALS ARKODE", .run = arkode_rk4, .data = &courses[1]},
        {.name = "GSL rk4", .run = gsl_rk4, .data = &courses[2]},
        {.name = "paratime_propagate", .run = entry_propagate, .data = &library},
    };
    bench_race(field, 4, rounds);
    printf("dimension %zu: time for %zu calls of the right-hand side; ratios to the loop\n",
           equations->dim, 4 * steps);
    for (size_t i = 0; i < 4; i++) {
        const double share = 4 * (double)steps / (double)courses[i].calls;
        field[i].median *= share;
        field[i].fastest *= share;
        bench_print(&field[i], field[0].median);
    }
    entry_close(&library);
}

void bench_stepping(size_t rounds)
{
    static double u0[LARGE_DIM];
    for (size_t i = 0; i < LARGE_DIM; i++) {
        u0[i] = 1 + (double)(i % 17);
    }
    race(&lorenz63, 200000, rounds);
    race(&lorenz96, 100000, rounds);
    race(&(model){.name = "diffusion", .dim = LARGE_DIM, .u0 = u0, .rhs = diffusion}, 200, rounds);
}
