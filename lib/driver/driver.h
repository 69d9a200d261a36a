/* The parts of a solve in progress, and how they are opened and closed. solve.c runs them. */
#ifndef PT_DRIVER_DRIVER_H
#define PT_DRIVER_DRIVER_H

#include "driver/coarse.h"
#include "driver/convergence.h"
#include "driver/error_estimate.h"
#include "driver/output.h"
#include "driver/plan_summary.h"

/* Lets steppers agree on an outcome with the ranks that share their state. */
typedef struct pt_space_consensus {
    pt_consensus base;
    pt_comm *space;
} pt_space_consensus;

/* Other files get only the parts that they need. */
typedef struct pt_driver {
    pt_executor executor;
    pt_settings settings;
    pt_cancel cancel;
    pt_process_grid processes;
    pt_space_consensus consensus;
    pt_planner planner;
    pt_window window;
    pt_steppers fine;
    pt_coarse coarse;
    pt_plan coarse_plan; /* for which the method's coarse stepper is set */
    pt_method *method;
    pt_convergence_check test;
    pt_error_estimate estimate;
    pt_output output;
    paratime_result *result;

    double guess_work; /* the limit on guesses that accepted chunks suggest; 0 for none */

    /* The latest iteration. */
    pt_iteration iteration;
    pt_acceptance acceptance;
    pt_batch_stats stats;

    /* Sums over the whole run. */
    size_t iterations;
    pt_plan_summary summary;
    double fine_work, fine_length; /* of the solved chunks, and the time that they covered */
    double fine_seconds, coarse_seconds;
} pt_driver;

/* `self` has its settings and `cancel`, and is otherwise zero. `status` is this process's finding
 * on the other arguments. The caller closes it even after a failure. */
paratime_status pt_driver_open(pt_driver *self, const char *caller, double t0, double t1,
                               const double *u0, paratime_status status);
void pt_driver_close(pt_driver *self);

/* Raises the work limit on guesses to suit an accepted chunk that took `accepted_work`. */
void pt_driver_raise_guess_limit(pt_driver *self, double accepted_work);

#endif
