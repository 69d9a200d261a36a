/* Checks a solve before it starts. */
#ifndef PT_DRIVER_SETUP_H
#define PT_DRIVER_SETUP_H

#include "driver/method.h"
#include "driver/planner.h"

/* Checks the arguments against the settings, and that all processes were given the same solve,
 * since they would otherwise wait for each other for ever. Every process calls it, and gets the
 * same status and `input`. `status` is this process's finding on the other arguments. */
paratime_status pt_check_solve(const char *caller, const pt_settings *settings,
                               const pt_process_grid *processes, double t0, double t1,
                               const double *u0, paratime_status status, pt_plan_input *input);

#endif
