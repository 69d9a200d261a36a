/* A few chunks that have been solved with the fine propagator F and the coarse one G. Parareal's
 * convergence depends on F - G, so a stand-in for F must be close to F beside that difference. */
#ifndef PT_ANALYSIS_SAMPLES_H
#define PT_ANALYSIS_SAMPLES_H

#include "analysis/rehearsal.h"
#include "propagator/propagator.h"

enum {
    PT_MAX_SAMPLES = 4
};

typedef struct pt_sample {
    double t0, t1;
    double *start, *fine_end;
    double defect; /* |F - G|, kept between rounding and the size of the state */
} pt_sample;

typedef struct pt_samples {
    const pt_rehearsal *rehearsal; /* borrowed */
    size_t count;
    pt_sample of[PT_MAX_SAMPLES];
    double fine_work, coarse_work; /* the means over the samples; 0 if they are not counted */
    double least_fine_work;        /* of any sample */
    double *end; /* two states of scratch, and the allocation behind all the states */
} pt_samples;

/* Fills the zeroed `samples`, which the caller closes even after a failure. */
paratime_status pt_samples_open(pt_samples *samples, const pt_rehearsal *rehearsal);
void pt_samples_close(pt_samples *samples);

/* Adds a chunk, unless F fails on it. There must be room. `start` is first moved by pt_disturb. */
paratime_status pt_samples_add(pt_samples *samples, double t0, double t1, const double *start,
                               double disturbance);

/* The largest |candidate - F| / defect over the samples, or some value above `limit` once that is
 * certain. Infinite if the candidate fails, or takes more than a positive `max_work` on average. */
paratime_status pt_samples_deviation(pt_samples *samples, const paratime_propagator *candidate,
                                     double limit, double max_work, double *deviation);

/* The sum over the samples of the propagator's own error, as the fine_error criterion finds it. NaN
 * if it cannot be found. */
paratime_status pt_samples_error(pt_samples *samples, paratime_propagator *propagator,
                                 double *error);

/* Moves each component of `u` at random, by up to `disturbance` times its size. The states do not
 * overlap. */
void pt_disturb(uint64_t seed, size_t dim, const double *u, double disturbance, double *moved);

/* Runs one job of any propagator. The status is a failure only if the job's outcome is fatal. */
paratime_status pt_try_job(const char *caller, const paratime_propagator *propagator, pt_job *job);

#endif
