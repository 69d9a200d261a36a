/* A stepper is a propagator at work: its settings as they stood when a call started, and all the
 * memory that it needs, for one thread at a time. It does not allocate while it steps, and what it
 * computes for a job does not depend on any other job. */
#ifndef PT_PROPAGATOR_STEPPER_H
#define PT_PROPAGATOR_STEPPER_H

#include <stdatomic.h>

#include "base/cancel.h"
#include "base/grid.h"
#include "base/outcome.h"
#include "problem/problem.h"

/* Watches a crossing without touching it. For each time that it wants, it is shown the state at
 * the start of the step that holds that time, or at the time itself if the method interpolates. */
typedef struct pt_probe {
    double time; /* the next one wanted, before the job's t1; NaN when there is none */
    /* Receives the state, whose values lie `stride` apart, and moves `time` on. */
    void (*take)(struct pt_probe *probe, double t, const double *u, size_t stride);
    /* An executor calls this on the worker that is about to run the job. `resumed` says that
     * another worker has taken its first steps. */
    void (*attach)(struct pt_probe *probe, size_t worker, bool resumed);
    pt_outcome outcome; /* of the probe's own work; an executor passes a fatal one on to the job */
} pt_probe;

/* One interval to cross. */
typedef struct pt_job {
    double t0, t1;       /* different, and checked against the step limit */
    const double *start; /* finite */
    double *end;         /* written on success only, and then finite; may be `start` */
    pt_probe *probe;     /* may be NULL */
    double max_work;     /* 0, or that at which step-size control gives up as at its step limit */
    pt_outcome outcome;  /* set by the stepper */
    /* The cost, in evaluations of one equation. A stepper whose failures can be costly sets it
     * after one too. */
    double work;
    size_t steps_taken; /* 0 unless another stepper has handed it over, with its state in `end` */
} pt_job;

static inline const double *pt_job_state(const pt_job *job)
{
    return job->steps_taken > 0 ? job->end : job->start;
}

/* Lets a stepper hand some of its lanes to a worker that has run out of jobs. Their ends are then
 * written before they succeed. */
typedef struct pt_sharing {
    const atomic_bool *wanted;
    /* Offers the last `count` jobs of the call, and returns whether they are now another's. */
    bool (*give)(struct pt_sharing *sharing, size_t count);
} pt_sharing;

/* Makes the ranks that share a state take the same path: returns the worst of their outcomes. */
typedef struct pt_consensus {
    pt_outcome (*agree)(const struct pt_consensus *consensus, pt_outcome mine);
} pt_consensus;

/* What a stepper is opened for. Zero is a plain serial one. */
typedef struct pt_stepping {
    size_t lanes;                  /* the most jobs in one call, at most the traits' lanes */
    pt_cancel cancel;              /* may be zero */
    const pt_consensus *consensus; /* may be NULL */
    /* Unless these are equal, the jobs are the consecutive pieces of one crossing from the first
     * time to the second, and give the bits of that crossing. Only if the traits say
     * `crosses_in_pieces`. */
    double whole_t0, whole_t1;
} pt_stepping;

static inline bool pt_stepping_is_in_pieces(const pt_stepping *stepping)
{
    return stepping->whole_t0 != stepping->whole_t1;
}

typedef struct pt_stepper pt_stepper;

typedef struct pt_stepper_methods {
    void (*advance)(pt_stepper *stepper, pt_job *job);
    /* Several jobs in lock-step. NULL if the propagator has one lane. */
    void (*advance_lanes)(pt_stepper *stepper, pt_job *jobs, size_t count, pt_sharing *sharing);
    /* Frees what the stepper holds, however far opening it got, but not the stepper. */
    void (*close)(pt_stepper *stepper);
    /* Changes the fixed step for later jobs. NULL if the kind cannot. */
    void (*set_step)(pt_stepper *stepper, double step);
} pt_stepper_methods;

/* The first member of each kind of stepper. */
struct pt_stepper {
    const pt_stepper_methods *methods;
    pt_stepping stepping;
    pt_counts counts;
};

static inline void pt_stepper_advance(pt_stepper *stepper, pt_job *job)
{
    stepper->methods->advance(stepper, job);
}

/* Up to `stepping.lanes` jobs. A fatal outcome may cancel later ones. `sharing` may be NULL. */
static inline void pt_stepper_advance_all(pt_stepper *stepper, pt_job *jobs, size_t count,
                                          pt_sharing *sharing)
{
    if (count == 1) {
        stepper->methods->advance(stepper, jobs);
    } else {
        stepper->methods->advance_lanes(stepper, jobs, count, sharing);
    }
}

/* ---- For those who write a stepper. ---- */

/* A stepper checks this before each step. */
static inline bool pt_stepper_cancelled(const pt_stepper *stepper)
{
    return pt_cancel_is_requested(stepper->stepping.cancel);
}

/* The worst outcome of the ranks that share the state. Call it between any two callbacks that may
 * be collective, and before any early return, so that all those ranks make the same calls. */
static inline pt_outcome pt_stepper_agree(const pt_stepper *stepper, pt_outcome mine)
{
    const pt_consensus *consensus = stepper->stepping.consensus;
    return consensus != NULL ? consensus->agree(consensus, mine) : mine;
}

/* Whether the job's probe wants a time before `t_next`, by more than rounding. */
static inline bool pt_job_probe_is_due(const pt_job *job, double t_next)
{
    if (job->probe == NULL || isnan(job->probe->time)) {
        return false;
    }
    const double ahead = job->t1 > job->t0 ? t_next - job->probe->time : job->probe->time - t_next;
    return t_next == job->t1 || ahead > pt_time_rounding(job->t0, job->t1);
}

/* Call this with the state at the start of each accepted step, from `t` to `t_next`. The last
 * step's `t_next` is exactly the job's t1. */
static inline void pt_job_serve_probe(const pt_job *job, double t, double t_next, const double *u,
                                      size_t stride)
{
    while (pt_job_probe_is_due(job, t_next)) {
        job->probe->take(job->probe, t, u, stride);
    }
}

/* A piece of a crossing ends at its t1 only up to rounding. This serves what the probe still wants.
 */
static inline void pt_job_finish_probe(const pt_job *job)
{
    if (pt_succeeded(job->outcome)) {
        pt_job_serve_probe(job, job->t1, job->t1, job->end, 1);
    }
}

/* The steps in which a fixed-step method crosses a job, equal up to rounding. */
typedef struct pt_steps {
    double t0, t1; /* of the job */
    double h;      /* the size of each step but the last; negative if time runs backwards */
    double last_h; /* the size of the last: h, up to the rounding of t0 and t1 */
    size_t count;  /* of steps */
    size_t stop;   /* the step before which to stop: `count`, except in a piece of a crossing */
} pt_steps;

/* The fewest equal steps no longer than `longest`. */
static inline pt_steps pt_steps_across(double t0, double t1, double longest)
{
    const size_t count = pt_step_count(t0, t1, longest);
    const double h = (t1 - t0) / (double)count;
    return (pt_steps){.t0 = t0, .t1 = t1, .h = h, .last_h = h, .count = count, .stop = count};
}

/* The same, except that if `longest` divides the job up to rounding, h is exactly `longest` and the
 * last step absorbs the difference. Jobs then have the same h, so lanes can share coefficients.
 * `*likely` is a guess at the count, which only saves time, and is set to the count. */
static inline pt_steps pt_steps_nominal(double t0, double t1, double longest, size_t *likely)
{
    const double rounding = pt_time_rounding(t0, t1);
    const double slack = rounding < 0x1p-20 * longest ? rounding : 0x1p-20 * longest;
    double excess = fabs(t1 - t0) - (double)(long long)*likely * longest;
    if (*likely == 0 || fabs(excess) > slack) {
        *likely = pt_step_count(t0, t1, longest);
        excess = fabs(t1 - t0) - (double)(long long)*likely * longest;
        if (fabs(excess) > slack) {
            return pt_steps_across(t0, t1, longest);
        }
    }
    const double sign = t1 > t0 ? 1 : -1;
    return (pt_steps){t0, t1, sign * longest, sign * (longest + excess), *likely, *likely};
}

/* Makes the `steps` of a whole crossing stop at the end of the piece `job`, and returns its first
 * step. */
static inline size_t pt_steps_of_piece(pt_steps *steps, const pt_job *job)
{
    const double count = (double)steps->count;
    steps->stop = (size_t)round((job->t1 - steps->t0) / (steps->t1 - steps->t0) * count);
    return (size_t)round((job->t0 - steps->t0) / (steps->t1 - steps->t0) * count);
}

/* pt_steps_across for a job that may be a piece of a crossing. Sets `*first` to its first step. */
static inline pt_steps pt_steps_of_job(const pt_stepping *stepping, const pt_job *job,
                                       double longest, size_t *first)
{
    const bool piece = pt_stepping_is_in_pieces(stepping);
    pt_steps steps = pt_steps_across(piece ? stepping->whole_t0 : job->t0,
                                     piece ? stepping->whole_t1 : job->t1, longest);
    *first = piece ? pt_steps_of_piece(&steps, job) : 0;
    return steps;
}

static inline double pt_step_size(const pt_steps *steps, size_t step)
{
    return step + 1 < steps->count ? steps->h : steps->last_h;
}

/* The time at `node` of step 0..count - 1, from the indices and never outside the job. */
static inline double pt_stage_time(const pt_steps *steps, size_t step, double node)
{
    return pt_clamp_time(steps->t0 + ((double)step + node) * steps->h, steps->t0, steps->t1);
}

/* The time at which step 0..count starts. */
static inline double pt_step_time(const pt_steps *steps, size_t step)
{
    return step == steps->count ? steps->t1 : pt_stage_time(steps, step, 0);
}

#endif
