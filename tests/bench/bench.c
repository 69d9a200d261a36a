#include "bench.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static void give_up(const char *reason)
{
    fprintf(stderr, "%s\n", reason);
    exit(EXIT_FAILURE);
}

static double time_once(const contender *entry)
{
    const double begun = bench_seconds();
    const double counted = entry->run(entry->data);
    return counted > 0 ? counted : bench_seconds() - begun;
}

static size_t period_of(const contender *entry)
{
    return entry->period > 1 ? entry->period : 1;
}

static void sum_up(contender *entry, size_t count)
{
    double times[BENCH_MAX_ROUNDS];
    memcpy(times, entry->times, count * sizeof *times);
    entry->median = bench_median(times, count);
    entry->fastest = times[0];
    entry->spread = (times[count - 1 - count / 4] - times[count / 4]) / 2 / entry->median;
}

void bench_race(contender *contenders, size_t count, size_t rounds)
{
    if (rounds == 0 || rounds > BENCH_MAX_ROUNDS) {
        give_up("cannot hold that many rounds");
    }
    for (size_t i = 0; i < count; i++) {
        time_once(&contenders[i]);
    }
    for (size_t round = 0; round < rounds; round++) {
        for (size_t i = 0; i < count; i++) {
            if (round % period_of(&contenders[i]) == 0) {
                contenders[i].times[round / period_of(&contenders[i])] = time_once(&contenders[i]);
            }
        }
    }
    for (size_t i = 0; i < count; i++) {
        sum_up(&contenders[i], (rounds - 1) / period_of(&contenders[i]) + 1);
    }
}

bench_ratio bench_speed(const contender *entry, const contender *baseline, size_t rounds)
{
    double ratios[BENCH_MAX_ROUNDS] = {0};
    for (size_t round = 0; round < rounds; round++) {
        ratios[round] = baseline->times[round] / entry->times[round];
    }
    const double median = bench_median(ratios, rounds);
    return (bench_ratio){median, ratios[0], ratios[rounds - 1]};
}

void bench_print(const contender *entry, double baseline)
{
    printf("  %-54s %10.3f ms +-%4.1f%% (fastest %9.3f) %7.2fx\n", entry->name, 1e3 * entry->median,
           100 * entry->spread, 1e3 * entry->fastest, baseline / entry->median);
    fflush(stdout);
}

double bench_peak_bytes(double (*run)(void *data), void *data)
{
    fflush(NULL);
    const pid_t child = fork();
    if (child == 0) {
        run(data);
        _exit(EXIT_SUCCESS);
    }
    int status = 0;
    struct rusage usage;
    if (child < 0 || wait4(child, &status, 0, &usage) != child || status != 0) {
        give_up("the process whose memory was to be measured failed");
    }
    return 1024 * (double)usage.ru_maxrss;
}

void bench_check(paratime_status status)
{
    if (status != PARATIME_OK) {
        give_up(paratime_error_message());
    }
}
