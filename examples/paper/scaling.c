/* Figures 2 and 3: the iterations K and the serial work K dT on Lorenz-63, as T and N grow. */
#include "progress.h"
#include "trial.h"

typedef struct point {
    const char *series;
    double span;
    size_t chunks;
} point;

enum {
    MAX_POINTS = 30
};

static size_t list_points(bool quick, point *points)
{
    const size_t longest = quick ? 8 : 128, stride = quick ? 4 : 8;
    size_t count = 0;
    for (size_t span = stride; span <= longest; span += stride) {
        points[count++] = (point){"growing", (double)span, 32};
    }
    for (size_t chunks = 2; chunks <= longest; chunks *= 2) {
        points[count++] = (point){"strong", (double)longest, chunks};
        points[count++] = (point){"weak", (double)chunks, chunks};
    }
    return count;
}

static void write_point(const job *work, FILE *csv, point at, double xi)
{
    trial plan = lorenz63_trial;
    plan.coarse.step = xi * plan.fine.step;
    plan.span = at.span;
    plan.chunks = at.chunks;
    plan.interval = 0;
    for (plan.criterion = 0; plan.criterion < PAPER_RULES; plan.criterion++) {
        outcome run = run_trial(work, &plan);
        fprintf(csv, "%s,%g,%s,%zu,%g,%zu,%g,%zu\n", at.series, xi, rule_names[plan.criterion],
                at.chunks, at.span, paratime_result_iterations(run.result),
                paratime_result_serial_work(run.result), run.cut_batches);
        outcome_free(&run);
    }
}

void write_scaling(const job *work)
{
    FILE *csv = csv_open(work, "scaling.csv", "series,xi,criterion,N,T,K,serial_work,cut_batches");
    point points[MAX_POINTS];
    const size_t count = list_points(work->quick, points);
    progress bar = {0, (double)count, -1};
    for (size_t i = 0; i < count; i++) {
        progress_draw(&bar, (double)i);
        write_point(work, csv, points[i], 10);
        write_point(work, csv, points[i], 100);
    }
    progress_erase(&bar);
    printf("%zu solves\n", 2 * count * PAPER_RULES);
    csv_close(csv, "scaling.csv");
}
