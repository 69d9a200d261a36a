/* This rank's workers, and the fine batch that they run. Chunks join the batch one by one as the
 * coarse sweep reaches them, and workers start on the first while the sweep goes on. A worker that
 * runs out of chunks takes over half the lanes of another. */
#ifndef PT_DRIVER_CREW_H
#define PT_DRIVER_CREW_H

#include "driver/output.h"
#include "pool/pool.h"
#include "propagator/propagator.h"

typedef struct pt_hand {
    pt_stepper *stepper;
    pt_stepper *side; /* for output, if the stepper shows its steps */
} pt_hand;

typedef struct pt_job_range {
    size_t first, end;
} pt_job_range;

typedef struct pt_crew {
    pt_batch batch;
    paratime_pool *pool; /* borrowed; may be NULL */
    size_t workers, processors;
    pt_hand *hands; /* one for each worker; the first is the calling thread's */
    size_t lanes, lane_multiple;
    pt_output *output;

    /* The batch: jobs in the order of their chunks, in groups that run in lock-step. */
    pt_job *jobs;
    const pt_chunk **chunks;
    pt_sampler *samplers; /* NULL unless samples are taken in passing */
    pt_job_range *groups;
    size_t expected, job_count, group_count;
    double sweep_ratio;
    pt_job_range filling;       /* the group that is not yet released */
    atomic_size_t first_doomed; /* jobs from here on are not worth starting */
} pt_crew;

/* Fills the zeroed `crew`, for batches of at most `capacity` chunks. */
paratime_status pt_crew_open(pt_crew *crew, const pt_settings *settings, const pt_traits *fine,
                             pt_stepping stepping, size_t capacity, pt_output *output);
void pt_crew_close(pt_crew *crew);

/* Opens a batch to which at most `expected` chunks will be added. `sweep_ratio` estimates the time
 * between two of them over that which one more lane costs. */
void pt_crew_begin(pt_crew *crew, size_t expected, double sweep_ratio);

/* Adds a chunk of this rank whose start is in place. Its fine end is another thread's until the
 * batch is finished. `max_work` is as in pt_job. */
void pt_crew_add(pt_crew *crew, const pt_chunk *chunk, double max_work);

/* Returns when every job has its outcome. If the batch is `abandoned`, none is started any more. */
void pt_crew_finish(pt_crew *crew, bool abandoned);

/* Makes, in parallel, the samples that the first `count` chunks of the window can hold and lack. */
void pt_crew_sample(pt_crew *crew, const pt_window *window, size_t count);

/* The counts of all its steppers together. */
pt_counts pt_crew_counts(const pt_crew *crew);

#endif
