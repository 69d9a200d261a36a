/* Mean z of Lorenz-63 when the coarse propagator is biased: Euler's method with a step of 0.005. */
#include <math.h>

#include "progress.h"
#include "trial.h"

/* The standard error comes from the means of this many stretches of the run. */
enum {
    STRETCHES = 20
};

static void mean_z(const outcome *run, double *mean, double *standard_error)
{
    const size_t length = run->count / STRETCHES;
    double sum = 0, squares = 0;
    for (size_t stretch = 0; stretch < STRETCHES; stretch++) {
        double z = 0;
        for (size_t i = stretch * length; i < (stretch + 1) * length; i++) {
            z += run->samples[i * LORENZ63_DIM + 2] / (double)length;
        }
        sum += z;
        squares += z * z;
    }
    *mean = sum / STRETCHES;
    *standard_error = sqrt((squares / STRETCHES - *mean * *mean) / (STRETCHES - 1));
}

static void write_run(FILE *csv, const char *name, const trial *plan, const outcome *run)
{
    double mean = 0, standard_error = 0;
    mean_z(run, &mean, &standard_error);
    const double length = plan->span / (double)plan->chunks;
    const size_t iterations = paratime_result_iterations(run->result);
    const double solves = (double)paratime_result_fine_solves(run->result) / (double)plan->chunks;
    const double jump = paratime_result_max_jump(run->result);
    fprintf(csv, "%s,%g,%.6g,%.3g,%zu,%.6g,%.6g,%zu\n", name, length, mean, standard_error,
            iterations, solves, jump, run->cut_batches);
    printf("%-17s %4g %6.2f +- %.2f %5zu %17.2f %9.2e\n", name, length, mean, standard_error,
           iterations, solves, jump);
}

void write_bias(const job *work)
{
    trial classic = lorenz63_trial;
    classic.coarse = (method){"euler", 0.005};
    classic.chunks = work->quick ? 100 : 2000;
    classic.span = (double)classic.chunks;
    const trial moving = with_moving_window(classic);
    trial short_chunks = moving;
    short_chunks.window = 0;
    const struct {
        const char *name;
        const trial *plan;
        rule criterion;
        const method *alone;
    } rows[] = {
        {"fine", &classic, JUMP, &classic.fine},
        {"coarse-only", &classic, JUMP, &classic.coarse},
        {"two-batches", &short_chunks, CUSTOM, NULL},
        {"two-batches", &classic, CUSTOM, NULL},
        {"classic-lipschitz", &classic, LIPSCHITZ, NULL},
        {"moving-lipschitz", &moving, LIPSCHITZ, NULL},
        {"moving-jump", &moving, JUMP, NULL},
    };

    FILE *csv = csv_open(work, "bias.csv",
                         "run,dT,mean_z,standard_error,K,solves_per_chunk,max_jump,cut_batches");
    puts("run                 dT         mean z     K  solves per chunk  max jump");
    const size_t count = COUNT(rows);
    for (size_t i = 0; i < count; i++) {
        trial plan = *rows[i].plan;
        plan.criterion = rows[i].criterion;
        progress bar = {0, (double)count, -1};
        progress_draw(&bar, (double)i);
        outcome run = rows[i].alone != NULL ? run_serially(work, &plan, *rows[i].alone)
                                            : run_trial(work, &plan);
        progress_erase(&bar);
        write_run(csv, rows[i].name, &plan, &run);
        outcome_free(&run);
    }
    csv_close(csv, "bias.csv");
}
