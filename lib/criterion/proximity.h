/* The criteria that are built on the proximity function psi = (1/N) sum_n w^-n jump_n. They differ
 * only in their weights. */
#ifndef PT_CRITERION_PROXIMITY_H
#define PT_CRITERION_PROXIMITY_H

#include "criterion/criterion.h"

/* Their `test`: accepts the whole window if psi <= eps, and otherwise nothing. */
paratime_status pt_test_proximity(const paratime_criterion *criterion,
                                  const paratime_iterate *iterate, pt_acceptance *acceptance);

#endif
