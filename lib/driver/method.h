/* The interface between the driver and a time-parallel method.
 *
 * The driver moves the window. In each round it admits new chunks at the far end, asks the method
 * for one iteration, tests the criterion, delivers output, and retires the leading chunks that are
 * accepted. The method holds all the states, by slot, and decides what an iteration computes.
 *
 * Every process makes the same calls in the same order, on the thread that called the library. */
#ifndef PT_DRIVER_METHOD_H
#define PT_DRIVER_METHOD_H

#include "comm/process_grid.h"
#include "driver/plan.h"
#include "driver/solver.h"
#include "driver/window.h"
#include "exec/executor.h"

/* What a method works with. All of it is borrowed, and outlives the method. */
typedef struct pt_method_env {
    const pt_settings *settings;
    const pt_window *window;
    const pt_process_grid *processes;
    pt_executor *executor;   /* for batches of `jobs_per_chunk` jobs for each slot */
    const pt_steppers *fine; /* the fine propagator's, for the executor's workers */
    /* The coarse propagator's, which the driver uses too. Between iterations it may put another
     * here, and then clears every view's `has_coarse_end`. It may be NULL while the window holds
     * one chunk. */
    pt_stepper *coarse;
    size_t coarse_changes; /* how often it has done so */
    pt_stepping stepping;  /* for the steppers that the method opens itself */
    size_t dim;            /* of this process's part of a state */
} pt_method_env;

/* The states of a solved chunk. The last iteration left them, and they are finite. */
typedef struct pt_chunk_view {
    double *start, *end; /* the ends of its piece of the solution */
    double *next_start;  /* the start of the next chunk, if that is solved too */
    /* `start` and `end` one iteration earlier, if it was solved then. */
    double *previous_start, *previous_end;
    double *coarse_end;  /* the coarse propagator's end from `start`, */
    bool has_coarse_end; /* if the method has needed it */
} pt_chunk_view;

/* Makes `start` and `end` the previous ones, and leaves room for new ones. */
static inline void pt_view_keep_previous(pt_chunk_view *view)
{
    const pt_chunk_view old = *view;
    view->start = old.previous_start;
    view->end = old.previous_end;
    view->previous_start = old.start;
    view->previous_end = old.end;
}

/* What an iteration did with one chunk. Plain data, since the driver shares it between ranks. */
typedef struct pt_chunk_status {
    bool started;     /* whether it got a start, and so a fine solve */
    bool unconverged; /* by the method's own test; it then stays, whatever its jumps */
    pt_outcome fine;  /* of that solve */
    double fine_work; /* its cost, as in pt_job; the work limit if it ran into that */
    double coarse_work;
} pt_chunk_status;

static inline void pt_set_fine_outcome(pt_chunk_status *status, const pt_job *job)
{
    status->fine = job->outcome;
    status->fine_work = job->outcome.fault == PT_FAULT_STEP_LIMIT ? job->max_work : job->work;
}

/* About how many steps a chunk's fine solve took, to judge its rounding by. Without a fixed step,
 * six evaluations of f count as one. Without counted work either, a thousand are assumed. */
static inline double pt_fine_steps(const pt_method_env *env, const pt_chunk *chunk,
                                   double fine_work)
{
    if (env->fine->step > 0) {
        return fabs(chunk->t1 - chunk->t0) / env->fine->step;
    }
    return fine_work > 0 ? fine_work / (6 * (double)env->dim) : 1000;
}

typedef struct pt_iteration {
    /* Set by the driver. */
    pt_probe *const *probes; /* see pt_iteration_probe */
    double guess_work;       /* see pt_iteration_work_limit */
    double arrival_ratio;    /* for pt_executor_begin, if a coarse solve precedes each job */

    /* Set by the method. */
    pt_chunk_status *chunks; /* by position; all zeros for a chunk of another rank */
    size_t count;            /* of those that it has set, from 1, and the same on every rank */
    size_t exact;            /* how many leading chunks may retire without the criterion */
    double coarse_seconds;   /* of wall time outside the fine batch */
    double fine_seconds;     /* of wall time that it then waited for the fine batch */
    double
        coarse_path; /* the work on the critical path of coarse solves that no chunk answers for */
    size_t
        directions; /* that a correction has learned of a linear problem; the same on every rank */
} pt_iteration;

/* The probe that collects a local chunk's output during a fine job; NULL if none is needed. A
 * method gives it to every job that writes the chunk's `end`, or never to any. */
static inline pt_probe *pt_iteration_probe(const pt_iteration *iteration, const pt_chunk *chunk)
{
    return iteration->probes != NULL ? iteration->probes[chunk->slot] : NULL;
}

/* The pt_job.max_work of a chunk's fine job. The first chunk's start is settled, so it has no
 * limit. A chunk that was solved before may cost about as much again. */
static inline double pt_iteration_work_limit(const pt_iteration *iteration, size_t position,
                                             const pt_chunk *chunk)
{
    return position == 0 || iteration->guess_work == 0
               ? 0
               : iteration->guess_work + 2 * chunk->fine_work;
}

/* What this process has spent on coarse solves. */
typedef struct pt_coarse_work {
    double work;   /* of those that succeeded, as in pt_job */
    double length; /* of time that those covered */
} pt_coarse_work;

/* What a method with levels has counted. */
typedef struct pt_multilevel_work {
    double critical_path;    /* in work, over all ranks; NaN if a propagator does not count it */
    size_t more_fine_solves; /* on this rank, beyond one for each chunk in each iteration */
    size_t levels;           /* the most that it has had, if it follows a plan; else 0 */
    double serial_rate; /* the serial run's work in a unit of time; 0 if it is the fine solves' */
} pt_multilevel_work;

/* What the planner has chosen for a method whose coarse propagator the library builds. */
typedef struct pt_method_plan {
    const paratime_tableau *tableau;
    double coarse_step; /* in units of time */
    size_t levels;      /* as in pt_plan */
    bool secant;        /* as in pt_plan */
} pt_method_plan;

/* The first member of each method's struct. */
typedef struct pt_method {
    const struct pt_method_ops *ops;
    pt_method_env env;
    pt_chunk_view *views; /* the method's own array, by slot */
    double *head;         /* the method's own state at the head, valid on the head's owner */
    double *states;       /* the memory behind the views, in which */
    size_t slot_stride;   /* each slot has this many consecutive values */
    double resolution;    /* the error that it leaves in a component even without jumps; may be 0 */
} pt_method;

typedef struct pt_method_ops {
    const char *name;
    size_t size;           /* of the method's struct */
    bool takes_correction; /* whether it reads pt_settings.correction */

    /* The most fine jobs in one batch for each chunk. NULL means 1. */
    size_t (*jobs_per_chunk)(const pt_settings *settings);

    /* Set by a method whose levels are not MGRIT's, to check the arguments of
     * paratime_solver_add_level. It has no relaxation or cycle, and nothing can stand in for its
     * fine propagator. */
    paratime_status (*check_level)(const char *caller, const pt_settings *settings,
                                   const paratime_propagator *propagator, size_t factor);

    /* Adds the settings that only this method reads. */
    void (*fingerprint)(const pt_settings *settings, pt_fingerprint *fingerprint);

    /* Fixes the chunks and the window where they are automatic, alike on every rank. NULL leaves
     * them to the planner, whose model is Parareal's. */
    void (*choose_plan)(const pt_settings *settings, pt_plan_input *input);

    /* Gets all its memory, fills in the pt_method, and sets `head` to `u0` on every rank. The
     * struct is zeroed but for `ops` and `env`. It must not communicate. */
    paratime_status (*open)(pt_method *method, const double *u0);

    /* Called between iterations, when that has changed. It must not communicate. Only the method of
     * a solver without a coarse propagator has it. */
    paratime_status (*follow_plan)(pt_method *method, const pt_method_plan *plan);

    /* The chunks from position `first` on have just entered the window. May be NULL. */
    void (*admit)(pt_method *method, size_t first);

    /* One iteration on the window, whose first chunk starts from `head`. A failure of a fine solve
     * belongs in that chunk's status, where the driver tells a guess from a settled start. Any
     * other failure is returned, by one process alone if need be, once all exchanges are done. */
    paratime_status (*iterate)(pt_method *method, pt_iteration *iteration);

    /* The first `count` >= 1 chunks are about to leave. Their last end becomes `head`. */
    void (*retire)(pt_method *method, size_t count);

    /* A method has one of these two, or both. The modelled speed-up comes from the first if it is
     * there. The second adds the calls of the method's own steppers to `counts`, which has an entry
     * for each level. */
    pt_coarse_work (*coarse_work)(const pt_method *method);
    pt_multilevel_work (*multilevel_work)(const pt_method *method, pt_counts *counts);

    /* Frees what the method holds, however far `open` got, but not its struct. */
    void (*close)(pt_method *method);
} pt_method_ops;

/* For `open` and `close`: the head, which is set to `u0`, and the states of a view for each slot.
 */
paratime_status pt_method_open_states(pt_method *method, const double *u0);
void pt_method_close_states(pt_method *method);

/* For `retire`. */
void pt_method_move_head(pt_method *method, size_t count);

/* The states of the chunk at `position`; NULL if another rank has them. */
static inline const pt_chunk_view *pt_method_view(const pt_method *method, size_t position)
{
    const pt_chunk *chunk = pt_window_chunk(method->env.window, position);
    return pt_chunk_is_local(chunk) ? &method->views[chunk->slot] : NULL;
}

/* Starts to fetch the states that a worker has touched, for the chunk at `position` if there is
 * one. A serial loop over short states would otherwise wait for each in turn. */
static inline void pt_method_prefetch(const pt_method *method, size_t position)
{
    const pt_window *window = method->env.window;
    const size_t dim = method->env.dim;
    if (position < window->count && dim < PT_SHORT_VECTOR) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        if (pt_chunk_is_local(chunk)) {
            pt_claim(method->states + chunk->slot * method->slot_stride,
                     method->slot_stride * sizeof(double));
        }
    }
}

#endif
