/* Side-by-side timing. Contenders take turns, so that a drift in the machine's speed meets all of
 * them alike, and each gets the median of its times. */
#ifndef BENCH_BENCH_H
#define BENCH_BENCH_H

#include <stddef.h>

#include <paratime/paratime.h>

PARATIME_BEGIN_DECLS

enum {
    BENCH_MAX_ROUNDS = 101
};

typedef struct contender {
    const char *name;
    /* Does the work once. Returns the seconds to count, or 0 to count the whole call. */
    double (*run)(void *data);
    void *data;
    size_t period;                  /* above 1, a slow one runs only once in so many rounds */
    double median, fastest;         /* seconds */
    double spread;                  /* half the distance between the quartiles, over the median */
    double times[BENCH_MAX_ROUNDS]; /* seconds, in the order of its runs */
} contender;

double bench_seconds(void);

/* Sorts the values, and returns their median. */
double bench_median(double *values, size_t count);

/* Runs each once to warm up, and then all in turn `rounds` times. */
void bench_race(contender *contenders, size_t count, size_t rounds);

/* One line: the name, the median, its spread, the fastest time, and `baseline` seconds over the
 * median. */
void bench_print(const contender *entry, double baseline);

/* A ratio of speeds over several rounds. */
typedef struct bench_ratio {
    double median, least, most;
} bench_ratio;

/* The speed of `entry` over that of `baseline`, round by round. Both ran in each of the rounds. */
bench_ratio bench_speed(const contender *entry, const contender *baseline, size_t rounds);

/* The peak resident memory, in bytes, of a child process that does nothing but run(data). */
double bench_peak_bytes(double (*run)(void *data), void *data);

/* Ends the program with the library's message unless `status` is PARATIME_OK. */
void bench_check(paratime_status status);

PARATIME_END_DECLS

#endif
