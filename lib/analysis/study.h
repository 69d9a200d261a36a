/* What every estimate starts from: equal chunks, a coarse pass over them, and a way to do something
 * for each of them on the pool. Chunks count from 0 here, and from 1 in messages. */
#ifndef PT_ANALYSIS_STUDY_H
#define PT_ANALYSIS_STUDY_H

#include "pool/pool.h"
#include "propagator/tangent/tangent.h"

typedef struct pt_study {
    /* The caller sets these, and leaves the rest zero. The propagators may be the same one. */
    const char *caller;
    paratime_propagator *fine, *coarse;
    paratime_pool *pool;

    bool retains; /* those three, since a callback may give up the caller's references */
    size_t dim;
    pt_norm norm; /* the fine propagator's, for its scales */
    pt_grid grid;
    size_t first, chunks; /* the cells of the grid that are under study */
    double *states;       /* at their boundaries, 0..chunks */
    double coarse_work;   /* of the pass */
    pt_outcome failure;   /* of the last call, if a propagator or a callback was to blame */
} pt_study;

/* Checks the arguments of a public function, and prepares to study the first `most` of the chunks,
 * or all if they are fewer. The caller ends the study even after a failure. */
paratime_status pt_study_begin(pt_study *study, double t0, double t1, const double *u0,
                               size_t chunks, size_t most);
void pt_study_end(pt_study *study);

/* Fills in the states from the first, with the coarse propagator. */
paratime_status pt_study_pass(pt_study *study);

static inline double *pt_study_state(const pt_study *study, size_t n)
{
    return &study->states[n * study->dim];
}

static inline double pt_study_time(const pt_study *study, size_t n)
{
    return pt_grid_time(&study->grid, study->first + n);
}

/* At least the length of any chunk. */
static inline double pt_study_longest(const pt_study *study)
{
    return fabs(study->grid.width) + pt_time_rounding(study->grid.t0, study->grid.t1);
}

/* The job of crossing chunk n from its start. */
static inline pt_job pt_study_job(const pt_study *study, size_t n, double *end)
{
    return (pt_job){.t0 = pt_study_time(study, n),
                    .t1 = pt_study_time(study, n + 1),
                    .start = pt_study_state(study, n),
                    .end = end};
}

/* The derivative over chunk n at its start. */
static inline const pt_operator *pt_study_aim(const pt_study *study, size_t n, pt_tangent *tangent)
{
    return pt_tangent_aim(tangent, pt_study_time(study, n), pt_study_time(study, n + 1),
                          pt_study_state(study, n));
}

/* The status of an outcome in chunk n. `activity` says in the message what was being done. */
paratime_status pt_study_status(pt_study *study, pt_outcome outcome, const char *activity,
                                size_t n);

/* Something to do for each chunk. Workers are opened and closed on the calling thread. */
typedef struct pt_errand {
    const char *activity;
    size_t worker_size;
    paratime_status (*open)(void *worker, const pt_study *study, void *data); /* given zeros */
    pt_outcome (*run)(void *worker, const pt_study *study, size_t n, void *data);
    void (*close)(void *worker); /* however far opening got */
} pt_errand;

/* Runs the errand for every chunk. A failure is always that of the first chunk that fails. */
paratime_status pt_study_visit(pt_study *study, const pt_errand *errand, void *data);

#endif
