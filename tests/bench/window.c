/* The automatic window where it cannot win, and over very long runs. */
#include <stdio.h>

#include "entry.h"

/* Coarse propagators that are of no use: one knows nothing, and one blows up. */
static int stand_still(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1, (void)u, (void)user;
    return 0;
}

static int explode(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1, (void)user;
    u[0] *= 1e200;
    return 0;
}

static void race_fallback(const char *title, entry automatic, paratime_advance_fn coarse,
                          size_t rounds)
{
    if (coarse != NULL) {
        bench_check(paratime_propagator_create_custom(&automatic.coarse, automatic.equations.dim,
                                                      coarse, NULL));
    }
    automatic.span = 128;
    entry_open(&automatic);
    contender field[] = {{.name = "paratime_propagate", .run = entry_propagate, .data = &automatic},
                         {.name = "automatic window", .run = entry_solve, .data = &automatic}};
    bench_race(field, 2, rounds);
    printf("%s, %s: %.0f%% of T = 128 stepped serially\n", automatic.equations.name, title,
           100 * automatic.serial_share);
    bench_print(&field[0], field[0].median);
    bench_print(&field[1], field[0].median);
    entry_close(&automatic);
}

static model scalar_only(model equations)
{
    equations.batch_rhs = NULL;
    return equations;
}

void bench_fallback(size_t rounds)
{
    race_fallback("batch, 2 workers, a coarse propagator that stands still",
                  (entry){.equations = lorenz63, .workers = 2}, stand_still, rounds);
    race_fallback("batch, 2 workers, a coarse propagator that blows up",
                  (entry){.equations = lorenz63, .workers = 2}, explode, rounds);
    race_fallback("scalar, 2 workers, a coarse propagator that stands still",
                  (entry){.equations = scalar_only(lorenz63), .workers = 2}, stand_still, rounds);
    race_fallback("batch, 2 workers, a coarse propagator that stands still",
                  (entry){.equations = lorenz96, .workers = 2}, stand_still, rounds);
    race_fallback("scalar, one worker", (entry){.equations = scalar_only(lorenz96), .workers = 1},
                  NULL, rounds);
}

/* Makes its own pool, since it also runs in a child process. */
static double solve_for(void *span)
{
    entry run = {
        .equations = lorenz63, .span = *(double *)span, .workers = 2, .output_interval = 0.1};
    entry_open(&run);
    entry_solve(&run);
    entry_close(&run);
    return 0;
}

void bench_length(size_t rounds)
{
    double spans[] = {1e3, 1e4, 1e5};
    contender field[] = {{.name = "T = 1e3", .run = solve_for, .data = &spans[0]},
                         {.name = "T = 1e4", .run = solve_for, .data = &spans[1]},
                         {.name = "T = 1e5", .run = solve_for, .data = &spans[2]}};
    bench_race(field, 3, rounds);
    puts("lorenz63, automatic window, output every 0.1; ratios of the time for each unit of T");
    for (size_t i = 0; i < 3; i++) {
        bench_print(&field[i], field[0].median * spans[i] / spans[0]);
    }
    for (size_t i = 0; i < 3; i++) {
        printf("  %s: peak resident memory %.0f KiB\n", field[i].name,
               bench_peak_bytes(solve_for, &spans[i]) / 1024);
    }
}
