/* Tests of calls that run at once: in the lanes of the batch callback, and on two workers. */
#ifndef PT_EXEC_CHECK_AT_ONCE_H
#define PT_EXEC_CHECK_AT_ONCE_H

#include <paratime/pool.h>

#include "exec/check/calls.h"

enum {
    /* Two counts of lanes, so that a callback which assumes one of them is caught. */
    PT_CHECK_FEW_LANES = 8,
    PT_CHECK_MANY_LANES = 16,
};

/* Without a `pool` of two workers or more, it tests only the lanes. */
paratime_status pt_check_at_once(const pt_stepper_check *check, paratime_pool *pool);

#endif
