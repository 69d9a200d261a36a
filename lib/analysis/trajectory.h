/* What every estimate starts from: a span cut into equal chunks, the coarse propagator's states at
 * their boundaries, and a way to run a task for each chunk on the pool. Chunks count from 0 here,
 * and from 1 in messages. */
#ifndef PT_ANALYSIS_TRAJECTORY_H
#define PT_ANALYSIS_TRAJECTORY_H

#include "pool/pool.h"
#include "propagator/tangent/tangent.h"

typedef struct pt_trajectory {
    /* The caller sets these, and leaves the rest zero. */
    const char *caller;                 /* the public function, for messages */
    paratime_propagator *fine, *coarse; /* may be the same one */
    paratime_pool *pool;                /* may be NULL */

    /* Whether it holds references to those three, since a callback may release the caller's. */
    bool retains;
    pt_traits fine_traits, coarse_traits; /* as they were when it was opened */
    size_t dim;                           /* of a state */
    pt_norm norm;                         /* the fine propagator's; only its scales are used */
    pt_grid grid;                         /* all the chunks of the span */
    size_t first;                         /* the cell of the grid that is chunk 0 */
    size_t chunks;                        /* how many it holds */
    double *states;                       /* at the boundaries 0..chunks */
    pt_outcome failure; /* why the latest call failed, if a propagator or a callback did */
} pt_trajectory;

/* PARATIME_ERR_ARGUMENT unless the span is not empty, and holds that many chunks. */
paratime_status pt_check_chunks(const char *caller, double t0, double t1, size_t chunks);

/* Checks the arguments of a public function, and makes room for the first `most` of the `chunks`,
 * or for all if they are fewer. The caller closes the trajectory even after a failure. */
paratime_status pt_trajectory_open(pt_trajectory *trajectory, double t0, double t1,
                                   const double *u0, size_t chunks, size_t most);
void pt_trajectory_close(pt_trajectory *trajectory);

/* Fills in the states 1..chunks from state 0, with the coarse propagator. */
paratime_status pt_trajectory_coarse_pass(pt_trajectory *trajectory);

static inline double *pt_trajectory_state(const pt_trajectory *trajectory, size_t n)
{
    return &trajectory->states[n * trajectory->dim];
}

static inline double pt_trajectory_time(const pt_trajectory *trajectory, size_t n)
{
    return pt_grid_time(&trajectory->grid, trajectory->first + n);
}

/* At least the length of any chunk. */
static inline double pt_trajectory_longest_chunk(const pt_trajectory *trajectory)
{
    return fabs(trajectory->grid.width) +
           pt_time_rounding(trajectory->grid.t0, trajectory->grid.t1);
}

/* The job of crossing chunk n from its start. */
static inline pt_job pt_trajectory_job(const pt_trajectory *trajectory, size_t n, double *end)
{
    return (pt_job){.t0 = pt_trajectory_time(trajectory, n),
                    .t1 = pt_trajectory_time(trajectory, n + 1),
                    .start = pt_trajectory_state(trajectory, n),
                    .end = end};
}

/* The derivative over chunk n at its start. */
static inline const pt_operator *pt_trajectory_derivative(const pt_trajectory *trajectory, size_t n,
                                                          pt_tangent *tangent)
{
    return pt_tangent_at(tangent, pt_trajectory_time(trajectory, n),
                         pt_trajectory_time(trajectory, n + 1), pt_trajectory_state(trajectory, n));
}

/* The status of an outcome in chunk n. `activity` says in the message what was being done. */
paratime_status pt_trajectory_status(pt_trajectory *trajectory, pt_outcome outcome,
                                     const char *activity, size_t n);

/* Whether the latest call failed in a way that a solve survives on a guess. */
static inline bool pt_trajectory_blew_up(const pt_trajectory *trajectory)
{
    return !pt_succeeded(trajectory->failure) && !pt_is_fatal(trajectory->failure);
}

/* Work to do for each chunk. Each thread has a workspace, called its worker, which is opened and
 * closed on the calling thread. */
typedef struct pt_chunk_task {
    const char *activity; /* what messages say was being done */
    size_t worker_size;   /* in bytes */
    /* Fills in a zeroed worker. */
    paratime_status (*open)(void *worker, const pt_trajectory *trajectory, void *data);
    /* Does the work for chunk n. */
    pt_outcome (*run)(void *worker, const pt_trajectory *trajectory, size_t n, void *data);
    /* Frees what the worker holds, however far opening got. */
    void (*close)(void *worker);
} pt_chunk_task;

/* Runs the task for every chunk. If several fail, it reports the earliest. */
paratime_status pt_trajectory_for_each_chunk(pt_trajectory *trajectory, const pt_chunk_task *task,
                                             void *data);

#endif
