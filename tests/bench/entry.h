/* The library as a contender. */
#ifndef BENCH_ENTRY_H
#define BENCH_ENTRY_H

#include "bench.h"
#include "models/models.h"

/* RK4 as a custom propagator. `user` points to its step. */
typedef struct own_stepper {
    paratime_advance_fn advance;
    paratime_batch_advance_fn batch;
} own_stepper;

/* From PARATIME_DEFINE_BATCH_ADVANCE, without and with fused multiply-adds. */
extern const own_stepper own_lorenz63, own_lorenz63_fma;

/* Zero means RK4 with h = 1e-4 and xi = 100, automatic chunks, and jumps <= 1e-9. */
typedef struct entry {
    model equations;
    double span;
    size_t workers;
    size_t chunks;
    bool lipschitz;
    bool time_dependent; /* leaves the problem undeclared as autonomous */
    const char *kernel;
    double step;
    const own_stepper *own;      /* in place of the library's RK4, fine and coarse */
    paratime_propagator *coarse; /* taken over */
    double output_interval;

    double own_steps[2];
    paratime_propagator *fine;
    paratime_solver *solver;
    double solves_per_chunk, serial_share; /* of the last run */
} entry;

void entry_open(entry *self);
void entry_close(entry *self);

/* Contenders' `run` functions: the whole solve, and only its fine batches. */
double entry_solve(void *data);
double entry_fine_batches(void *data);

/* paratime_propagate over the whole span. */
double entry_propagate(void *data);

/* The time that a cache line takes from one processor to another. */
double bench_core_latency(void);

/* The sections of the benchmark. */
void bench_lorenz63(size_t rounds);
void bench_lorenz96(size_t rounds);
void bench_stepping(size_t rounds);
void bench_workers(size_t rounds);
void bench_fallback(size_t rounds);
void bench_length(size_t rounds);

#endif
