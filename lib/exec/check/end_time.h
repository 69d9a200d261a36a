/* Tests that a stepper ends at t1.
 *
 * The equations are not known, and a sound stepper may be very inaccurate, adaptive, or filter its
 * state in every call. So no test compares accuracy. Each looks for the mark that one kind of
 * mistake leaves on how the result depends on t1. */
#ifndef PT_EXEC_CHECK_END_TIME_H
#define PT_EXEC_CHECK_END_TIME_H

#include "exec/check/calls.h"

paratime_status pt_check_end_time(const pt_stepper_check *check);

#endif
