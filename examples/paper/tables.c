/* Tables 1 to 3: every criterion of the paper, in strong and weak scaling. */
#include <math.h>

#include "progress.h"
#include "published.h"

typedef struct table {
    const char *file;
    const trial *settings;
    const published *paper;
    scaling first_scaling;
    size_t sizes;
} table;

/* A run over a shorter span is the start of these two, so they serve every row. */
typedef struct references {
    outcome fine, coarse;
} references;

static bool is_chaotic(const trial *plan)
{
    return plan->equations->lyapunov > 0;
}

static size_t samples_until(const trial *plan, double t)
{
    return (size_t)lround(t / plan->interval);
}

static double wasserstein(const trial *plan, const outcome *run, const outcome *fine)
{
    const size_t count = samples_until(plan, plan->span);
    double distance = 0;
    check(paratime_mean_wasserstein(run->samples, count, fine->samples, count, plan->equations->dim,
                                    &distance));
    return distance;
}

/* The 2-norm over the boundaries of `plan`, for a scalar equation. They are all boundaries of
 * `run` and of `fine`. */
static double boundary_error(const trial *plan, const outcome *run, const outcome *fine)
{
    const double length = plan->span / (double)plan->chunks;
    const size_t run_stride = (size_t)lround(length / paratime_result_time(run->result, 1));
    const size_t fine_stride = (size_t)lround(length / paratime_result_time(fine->result, 1));
    double error = 0;
    for (size_t n = 1; n <= plan->chunks; n++) {
        error = hypot(error, *paratime_result_state(run->result, n * run_stride) -
                                 *paratime_result_state(fine->result, n * fine_stride));
    }
    return error;
}

static void write_row(FILE *csv, const trial *plan, scaling kind, const outcome *run,
                      const references *serial)
{
    static const char *const scaling_names[] = {"strong", "weak"};
    double (*const measure)(const trial *, const outcome *, const outcome *) =
        is_chaotic(plan) ? wasserstein : boundary_error;
    const double distance = measure(plan, run, &serial->fine);
    const double coarse_distance = measure(plan, &serial->coarse, &serial->fine);
    const char *criterion = rule_names[plan->criterion];
    const size_t iterations = paratime_result_iterations(run->result);
    const double ideal = paratime_result_ideal_speedup(run->result);
    const double modelled = paratime_result_model_speedup(run->result);
    const double jump = paratime_result_max_jump(run->result);

    fprintf(csv, "%s,%s,%zu,%g,%zu,%.6g,%.6g,%.6g,%.6g,%.6g,%g,%.6g,%zu", scaling_names[kind],
            criterion, plan->chunks, plan->span, iterations, ideal, modelled, distance,
            coarse_distance, jump, paratime_result_trusted_time(run->result),
            paratime_result_weight(run->result, iterations), run->cut_batches);
    printf("%-7s %-9s %4zu %4zu %6.2f %7.2f %9.2e %11.2e %9.2e", scaling_names[kind], criterion,
           plan->chunks, iterations, ideal, modelled, distance, coarse_distance, jump);
}

static void end_row(FILE *csv, const published_series *paper, size_t size)
{
    if (paper->iterations[size] > 0) {
        fprintf(csv, ",%zu,%g\n", paper->iterations[size], paper->distance[size]);
        printf(" | %4zu %9.2e\n", paper->iterations[size], paper->distance[size]);
    } else {
        fputs(",,\n", csv);
        puts(" |");
    }
}

static FILE *begin_table(const job *work, const table *layout)
{
    const char *distance = is_chaotic(layout->settings) ? "W1" : "error";
    char header[256];
    snprintf(header, sizeof header,
             "scaling,criterion,N,T,K,ideal_speedup,model_speedup,%s,coarse_%s,max_jump,"
             "trusted_time,weight,cut_batches,paper_K,paper_%s",
             distance, distance, distance);
    printf("N/K and the model S suppose a processor for each chunk; neither is a measurement.\n"
           "%74s | the paper\n"
           "scaling criterion    N    K    N/K model S %9s coarse only  max jump |    K %9s\n",
           "", distance, distance);
    return csv_open(work, layout->file, header);
}

static void write_table(const job *work, table layout)
{
    FILE *csv = begin_table(work, &layout);
    trial plan = *layout.settings;
    plan.chunks = layout.first_scaling == STRONG ? LONGEST : (size_t)1 << layout.sizes;
    plan.span = (double)plan.chunks;
    references serial = {run_serially(work, &plan, plan.fine),
                         run_serially(work, &plan, plan.coarse)};

    const size_t rows = (SCALINGS - layout.first_scaling) * layout.sizes * PAPER_RULES;
    for (size_t row = 0; row < rows; row++) {
        const size_t size = row % layout.sizes, series = row / layout.sizes;
        const scaling kind = layout.first_scaling + series / PAPER_RULES;
        plan.criterion = series % PAPER_RULES;
        plan.chunks = (size_t)2 << size;
        plan.span = kind == STRONG ? LONGEST : (double)plan.chunks;

        progress bar = {0, (double)rows, -1};
        progress_draw(&bar, (double)row);
        outcome run = run_trial(work, &plan);
        progress_erase(&bar);
        write_row(csv, &plan, kind, &run, &serial);
        end_row(csv, &(*layout.paper)[plan.criterion][kind], size);
        outcome_free(&run);
    }
    outcome_free(&serial.coarse);
    outcome_free(&serial.fine);
    csv_close(csv, layout.file);
}

void write_table1(const job *work)
{
    write_table(work, (table){"table1.csv", &logistic_trial, &table1, STRONG, SIZES});
}

void write_table2(const job *work)
{
    write_table(
        work, (table){"table2.csv", &lorenz63_trial, &table2, work->quick ? WEAK : STRONG, SIZES});
}

void write_table3(const job *work)
{
    write_table(work, (table){"table3.csv", &lorenz96_trial, &table3, work->quick ? WEAK : STRONG,
                              work->quick ? 3 : SIZES});
}
