/* The convergence test: measures an iterate, and asks the criterion which chunks it accepts. */
#ifndef PT_DRIVER_CONVERGENCE_H
#define PT_DRIVER_CONVERGENCE_H

#include "driver/batch_stats.h"
#include "driver/components.h"
#include "driver/measure.h"

typedef struct pt_convergence_check {
    pt_measurer measurer;
    pt_component_test components;
    paratime_iterate iterate; /* the latest, as the criterion saw it */
} pt_convergence_check;

/* Fills the zeroed `test`, which the caller closes even after a failure. */
paratime_status pt_convergence_check_open(pt_convergence_check *test, const pt_method *method);
void pt_convergence_check_close(pt_convergence_check *test);

/* Tests the first `solved` >= 1 chunks after iteration `number`, and sets the growth in `stats`.
 * Every process calls it, and all get the same answer. */
paratime_status pt_test_convergence(pt_convergence_check *test, size_t number,
                                    const pt_iteration *iteration, size_t solved,
                                    pt_batch_stats *stats, pt_acceptance *acceptance);

/* The time of the first jump between the first `count` chunks that exceeds the criterion's
 * tolerance, or NaN. A weighted criterion can accept such jumps. */
double pt_first_large_jump(const pt_convergence_check *test, size_t count);

#endif
