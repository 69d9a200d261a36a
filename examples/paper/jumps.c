/* What each criterion costs on Lorenz-63, and the jumps that it leaves, in classic Parareal with
 * chunks of 1 and in a moving window. A last run has the window's short chunks all at once. */
#include "progress.h"
#include "trial.h"

static void write_run(FILE *costs, FILE *jumps, const char *window, const trial *plan,
                      const paratime_result *result)
{
    const char *criterion = rule_names[plan->criterion];
    const size_t iterations = paratime_result_iterations(result);
    const double solves = (double)paratime_result_fine_solves(result) / (double)plan->chunks;
    const double largest = paratime_result_max_jump(result);
    const double trusted = paratime_result_trusted_time(result);
    fprintf(costs, "%s,%s,%zu,%g,%zu,%.6g,%.6g,%g\n", window, criterion, plan->chunks, plan->span,
            iterations, solves, largest, trusted);
    printf("%-7s %-14s %4zu %17.2f %9.2e %13g\n", window, criterion, iterations, solves, largest,
           trusted);
    for (size_t n = 1; n < plan->chunks; n++) {
        fprintf(jumps, "%s,%s,%g,%.6g\n", window, criterion, paratime_result_time(result, n),
                paratime_result_jump(result, n));
    }
}

void write_jumps(const job *work)
{
    FILE *costs = csv_open(work, "criteria.csv",
                           "window,criterion,N,T,K,solves_per_chunk,max_jump,trusted_time");
    FILE *jumps = csv_open(work, "jumps.csv", "window,criterion,t,jump");
    trial classic = lorenz63_trial;
    classic.chunks = work->quick ? 16 : 128;
    classic.span = (double)classic.chunks;
    classic.interval = 0;

    puts("window  criterion         K  solves per chunk  max jump  trusted time");
    const char *const windows[] = {"classic", "moving", "whole"};
    trial plans[] = {classic, with_moving_window(classic), with_moving_window(classic)};
    plans[2].window = 0;
    for (int row = 0; row <= 2 * RULES; row++) {
        trial plan = plans[row / RULES];
        plan.criterion = row < 2 * RULES ? row % RULES : LIPSCHITZ;
        progress bar = {0, 2 * RULES + 1, -1};
        progress_draw(&bar, row);
        outcome run = run_trial(work, &plan);
        progress_erase(&bar);
        write_run(costs, jumps, windows[row / RULES], &plan, run.result);
        outcome_free(&run);
    }
    csv_close(jumps, "jumps.csv");
    csv_close(costs, "criteria.csv");
}
