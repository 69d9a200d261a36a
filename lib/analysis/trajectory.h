/* What every estimate starts from: equal chunks, a coarse pass over them, and a way to do something
 * for each of them on the pool. Chunks count from 0 here, and from 1 in messages. */
#ifndef PT_ANALYSIS_TRAJECTORY_H
#define PT_ANALYSIS_TRAJECTORY_H

#include "pool/pool.h"
#include "propagator/tangent/tangent.h"

typedef struct pt_trajectory {
    /* The caller sets these, and leaves the rest zero. The propagators may be the same one. */
    const char *caller;
    paratime_propagator *fine, *coarse;
    paratime_pool *pool;

    bool retains; /* those three, since a callback may give up the caller's references */
    pt_traits fine_traits, coarse_traits;
    size_t dim;
    pt_norm norm; /* the fine propagator's, for its scales */
    pt_grid grid;
    size_t first, chunks; /* the cells of the grid that are under trajectory */
    double *states;       /* at their boundaries, 0..chunks */
    double coarse_work;   /* of the pass */
    pt_outcome failure;   /* of the last call, if a propagator or a callback was to blame */
} pt_trajectory;

/* Checks the arguments of a public function, and prepares to trajectory the first `most` of the
 * chunks, or all if they are fewer. The caller ends the trajectory even after a failure. */
paratime_status pt_trajectory_open(pt_trajectory *trajectory, double t0, double t1,
                                   const double *u0, size_t chunks, size_t most);
void pt_trajectory_close(pt_trajectory *trajectory);

/* Fills in the states from the first, with the coarse propagator. */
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

/* Something to do for each chunk. Workers are opened and closed on the calling thread. */
typedef struct pt_chunk_task {
    const char *activity;
    size_t worker_size;
    paratime_status (*open)(void *worker, const pt_trajectory *trajectory,
                            void *data); /* given zeros */
    pt_outcome (*run)(void *worker, const pt_trajectory *trajectory, size_t n, void *data);
    void (*close)(void *worker); /* however far opening got */
} pt_chunk_task;

/* Runs the task for every chunk. A failure is always that of the first chunk that fails. */
paratime_status pt_trajectory_for_each_chunk(pt_trajectory *trajectory, const pt_chunk_task *task,
                                             void *data);

#endif
