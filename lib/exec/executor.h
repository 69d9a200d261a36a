/* Runs batches of jobs, for any propagator, on this process's workers and their lanes.
 *
 * The caller submits jobs one by one, and workers start on the first while it prepares the rest.
 * Consecutive jobs form a task, which one worker runs in lock-step. A worker that runs out of tasks
 * takes over half the lanes of another. None of this changes what a job computes. */
#ifndef PT_EXEC_EXECUTOR_H
#define PT_EXEC_EXECUTOR_H

#include "base/memory.h"
#include "exec/steppers.h"
#include "pool/pool.h"

/* The jobs first <= j < end. */
typedef struct pt_job_range {
    size_t first, end;
} pt_job_range;

typedef struct pt_executor {
    pt_batch batch;
    paratime_pool *pool; /* borrowed; may be NULL */
    size_t workers;      /* the calling thread is worker 0 */
    size_t processors;   /* how many workers can run at once */
    size_t capacity;     /* the most jobs in a batch */

    /* The present batch. */
    const pt_steppers *steppers;
    pt_job *jobs; /* in the order of submission */
    pt_job_range *tasks;
    size_t expected_jobs, job_count, task_count;
    double arrival_ratio;
    pt_job_range open_task;      /* the one that is being filled, and is not yet released */
    atomic_size_t first_skipped; /* after a fatal outcome, jobs from here on are not started */
} pt_executor;

/* Fills the zeroed `executor`, which the caller closes even after a failure. */
paratime_status pt_executor_open(pt_executor *executor, paratime_pool *pool, size_t capacity);
void pt_executor_close(pt_executor *executor);

/* Starts a batch of at most `expected_jobs` for `steppers`, which has one for each worker.
 * `arrival_ratio` estimates the time between two submissions, over the time that one more lane adds
 * to a task. It only serves to balance the tasks. */
void pt_executor_begin(pt_executor *executor, const pt_steppers *steppers, size_t expected_jobs,
                       double arrival_ratio);

/* Adds a job, with arguments as in pt_job. Until the batch is finished the caller may read `start`,
 * and must touch neither `end` nor `probe`. */
void pt_executor_submit(pt_executor *executor, double t0, double t1, const double *start,
                        double *end, pt_probe *probe, double max_work);

/* Returns when every one of `executor->jobs` has its outcome. Jobs are cancelled, if they have not
 * started, when they follow one with a fatal outcome or the batch is `abandoned`. */
void pt_executor_finish(pt_executor *executor, bool abandoned);

#endif
