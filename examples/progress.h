/* A progress bar on a terminal, and a clean stop on Ctrl-C, for C and C++. Copy it along with an
 * example. */
#ifndef EXAMPLES_PROGRESS_H
#define EXAMPLES_PROGRESS_H

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include <paratime/paratime.h>

typedef struct progress {
    double t0, t1;
    int percent; /* last drawn; -1 before that */
} progress;

#ifdef __cplusplus
#include <atomic>
static std::atomic<paratime_solver *> progress_solver;
#else
static paratime_solver *_Atomic progress_solver;
#endif

static inline void progress_interrupt(int signal_number)
{
    (void)signal_number;
    /* NOLINTNEXTLINE(bugprone-signal-handler,cert-sig30-c): documented as safe here */
    paratime_solver_cancel(progress_solver);
}

static inline void progress_draw(progress *bar, double t)
{
    const int percent = (int)(100 * (t - bar->t0) / (bar->t1 - bar->t0));
    if (percent != bar->percent && isatty(STDERR_FILENO)) {
        const char *full = "########################################";
        fprintf(stderr, "\r[%-40.*s] %3d%%", percent * 40 / 100, full, percent);
    }
    bar->percent = percent;
}

static inline void progress_erase(const progress *bar)
{
    if (bar->percent >= 0 && isatty(STDERR_FILENO)) {
        fprintf(stderr, "\r%47s\r", "");
    }
}

static inline int progress_monitor(size_t iteration, double accepted_time, double value, void *bar)
{
    (void)iteration, (void)value;
    progress_draw((progress *)bar, accepted_time);
    return 0;
}

/* paratime_solve with the bar. After Ctrl-C it returns PARATIME_ERR_CANCELLED, and a result that
 * holds all that was accepted. */
static inline paratime_status solve_with_progress(paratime_solver *solver, double t0, double t1,
                                                  const double *u0, paratime_result **out)
{
    progress bar = {t0, t1, -1};
    paratime_status status = paratime_solver_set_monitor(solver, progress_monitor, &bar);
    if (status != PARATIME_OK) {
        return status;
    }
    progress_solver = solver;
    void (*const handler_before)(int) = signal(SIGINT, progress_interrupt);
    status = paratime_solve(solver, t0, t1, u0, out);
    signal(SIGINT, handler_before);
    progress_solver = NULL;
    progress_erase(&bar);
    paratime_solver_set_monitor(solver, NULL, NULL);
    return status;
}

#endif
