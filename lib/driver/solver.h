/* The solver's settings. */
#ifndef PT_DRIVER_SOLVER_H
#define PT_DRIVER_SOLVER_H

#include <paratime/solver.h>

#include "criterion/criterion.h"
#include "driver/group.h"

/* Holds a reference to each handle in it. */
typedef struct pt_settings {
    paratime_propagator *fine, *coarse;
    paratime_pool *pool;           /* may be NULL */
    paratime_criterion *criterion; /* NULL for the default */
    pt_group *time, *space;        /* may be NULL */
    size_t chunks;                 /* may be PARATIME_AUTO */
    size_t window;                 /* 0 until it is set */
    size_t max_iterations;         /* PARATIME_AUTO for no limit */
    bool keep_states;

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

/* Keeps the solver alive, and gives a copy of its settings that later changes do not reach. */
pt_settings pt_solver_enter(paratime_solver *solver);

/* Undoes that. */
void pt_solver_leave(paratime_solver *solver, pt_settings *settings);

static inline const paratime_criterion *pt_settings_criterion(const pt_settings *settings)
{
    return settings->criterion != NULL ? settings->criterion : &pt_default_criterion;
}

/* The window that is set or implied; may be PARATIME_AUTO. */
static inline size_t pt_settings_window(const pt_settings *settings)
{
    return settings->window != 0 ? settings->window : settings->chunks;
}

#endif
