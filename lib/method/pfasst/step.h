/* The state of PFASST, and what a worker does with one step in each stage of an iteration. */
#ifndef PT_METHOD_PFASST_STEP_H
#define PT_METHOD_PFASST_STEP_H

#include "driver/method.h"
#include "method/pfasst/alone.h"

/* The step in one slot. Different workers write neighbouring ones. */
typedef struct pt_pfasst_step {
    _Alignas(PT_CACHE_LINE) pt_sdc_level *levels; /* from the finest */
    pt_alone alone;                               /* for the finest of them */
    pt_outcome outcome;                           /* of this iteration so far */
    size_t level;                                 /* on which that was set */
    double residual;                              /* after the last fine sweep */
    double peak;           /* the largest of its fine values since they were spread */
    size_t settled_sweeps; /* the fine ones since its start has settled */
    size_t sweeps;         /* all its fine ones */
    double mean_work;      /* of those, but for the first, which makes matrices */
    double alone_work;     /* of solving it by SDC alone; 0 unless that was done */
} pt_pfasst_step;

typedef struct pt_pfasst {
    pt_method base;
    size_t levels;
    pt_pfasst_step *steps; /* by slot */
    double sweep_work[2];  /* estimates for this rank's part, on the finest and coarsest levels */
    size_t segment;        /* the steps in one pass of the coarsest level; 0 until it is chosen */
    double *latest_end;    /* what new steps start from */
    size_t shared_head; /* the window's `retired` when the first step's owner last got the head */

    /* For the modelled speed-up. */
    double gain; /* the digits that a sweep of SDC alone gains, as the first step has shown */
    double serial_work;   /* that SDC alone would take for this rank's retired steps */
    double critical_path; /* the work of the costliest step in each stage, over all ranks */
    /* What the ranks exchange after an iteration: `gain` if this rank has just found it, else 0;
     * and in the same allocation, for each stage, the work of this rank's costliest step. */
    double *measured_gain, *stage_work;
    size_t stages; /* of this iteration so far */

    /* The present stage of an iteration. */
    pt_iteration *iteration;
    size_t level;
    size_t *positions; /* of the steps that take part, on all ranks */
    size_t count;      /* of those */
    size_t *local;     /* those of them that are on this rank */
} pt_pfasst;

static inline bool pt_pfasst_is_alive(const pt_pfasst_step *step)
{
    return pt_succeeded(step->outcome);
}

/* Tasks for a pool. `data` is the pt_pfasst, and `task` an index into its `local`. */

/* Begins the step if it is new, and restricts it to every level. */
void pt_pfasst_restrict(void *data, size_t task, size_t worker);

/* Adds the change of the next coarser level to the present one. */
void pt_pfasst_interpolate(void *data, size_t task, size_t worker);

/* Sweeps the present level. On the finest it also fills in the step's status and its view. */
void pt_pfasst_sweep(void *data, size_t task, size_t worker);

#endif
