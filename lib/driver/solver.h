/* The solver's settings. */
#ifndef PT_DRIVER_SOLVER_H
#define PT_DRIVER_SOLVER_H

#include <paratime/solver.h>

#include "comm/comm.h"
#include "criterion/jump.h"

/* A level from paratime_solver_add_level. It never changes, and holds a reference to its propagator
 * and to the level below. */
typedef struct pt_added_level {
    pt_refcount refs;
    struct pt_added_level *finer; /* NULL for level 2 */
    paratime_propagator *propagator;
    size_t number; /* from 2 */
    size_t stride; /* the chunks in one of its intervals; SIZE_MAX if that overflows */
} pt_added_level;

/* Holds a reference to each handle in it. */
typedef struct pt_settings {
    const struct pt_method_ops *method;
    paratime_propagator *fine;
    paratime_propagator *coarse;   /* NULL if the library chooses it */
    paratime_pool *pool;           /* may be NULL */
    paratime_criterion *criterion; /* NULL for the default */
    pt_comm *time, *space;         /* may be NULL */
    size_t chunks;                 /* may be PARATIME_AUTO */
    size_t window;                 /* 0 until it is set */
    size_t max_iterations;         /* PARATIME_AUTO for no limit */
    bool keep_states;
    bool estimates_error;
    double error_level; /* infinite for none */
    paratime_correction correction;
    bool correction_is_set;
    size_t correction_rank; /* may be PARATIME_AUTO */

    const struct pt_method_ops *multilevel; /* if not NULL, a solve runs it in place of `method` */
    pt_added_level *coarsest;               /* NULL if none was added */
    paratime_relaxation relaxation;
    paratime_cycle cycle;

    paratime_output_fn output;
    double output_interval;
    void *output_user;
    paratime_monitor_fn monitor;
    void *monitor_user;
    paratime_guess_fn guess;
    void *guess_user;
} pt_settings;

struct paratime_solver {
    pt_refcount refs;
    pt_settings settings;
    atomic_uint cancel; /* see base/cancel.h */
};

/* A solver with the default settings, for a method's constructor. `coarse` may be NULL. The
 * dimensions are checked in the name of `caller`. */
paratime_status pt_solver_create(const char *caller, paratime_solver **out,
                                 const struct pt_method_ops *method, paratime_propagator *fine,
                                 paratime_propagator *coarse);

/* Keeps the solver alive, and gives a copy of its settings that later changes do not reach. */
pt_settings pt_solver_enter(paratime_solver *solver);

/* Lets go of the handles in them. */
void pt_settings_release(pt_settings *settings);

/* Undoes pt_solver_enter. */
void pt_solver_leave(paratime_solver *solver, pt_settings *settings);

/* Adds the driver's own settings, and has the fine propagator and the criterion add theirs. */
void pt_settings_fingerprint(const pt_settings *settings, pt_fingerprint *fingerprint);

static inline const paratime_criterion *pt_settings_criterion(const pt_settings *settings)
{
    return settings->criterion != NULL ? settings->criterion : &pt_default_criterion;
}

paratime_status pt_settings_add_level(pt_settings *settings, paratime_propagator *propagator,
                                      size_t factor);

/* The fine and the coarse one included. */
static inline size_t pt_settings_levels(const pt_settings *settings)
{
    return settings->coarsest != NULL ? settings->coarsest->number + 1 : 2;
}

/* Whether it is left to the library to use the secant correction or none. */
static inline bool pt_settings_choose_correction(const pt_settings *settings)
{
    return settings->coarse == NULL && !settings->correction_is_set;
}

/* The window that is set or implied; may be PARATIME_AUTO. */
static inline size_t pt_settings_window(const pt_settings *settings)
{
    return settings->window != 0 ? settings->window : settings->chunks;
}

#endif
