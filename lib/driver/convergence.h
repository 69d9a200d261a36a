/* The convergence test: measures an iterate, and asks the criterion which chunks it accepts. */
#ifndef PT_DRIVER_CONVERGENCE_H
#define PT_DRIVER_CONVERGENCE_H

#include "driver/batch_stats.h"
#include "driver/components.h"
#include "driver/fine_error.h"

typedef struct pt_convergence_check {
    pt_measurer measurer;
    pt_component_test components;
    pt_fine_error fine_error;
    paratime_iterate iterate; /* the latest, as the criterion saw it */
    size_t accepted;          /* of its chunks */
} pt_convergence_check;

/* Fills the zeroed `test`, which the caller closes even after a failure. */
paratime_status pt_convergence_check_open(pt_convergence_check *test, const pt_method *method);
void pt_convergence_check_close(pt_convergence_check *test);

/* Tests the first `solved` >= 1 chunks after iteration `number`, and sets the growth in `stats`.
 * Every process calls it, and all get the same answer. */
paratime_status pt_test_convergence(pt_convergence_check *test, size_t number,
                                    const pt_iteration *iteration, size_t solved,
                                    pt_batch_stats *stats, pt_acceptance *acceptance);

typedef struct pt_jump_size {
    double excess;   /* in units of the criterion's tolerance */
    double relative; /* over the size of the state */
} pt_jump_size;

/* The size of the jump from a view's `end` to its `next_start`. The ranks that share the state call
 * it together. */
paratime_status pt_size_of_jump(pt_convergence_check *test, const pt_chunk_view *view,
                                double fine_error, pt_jump_size *size);

/* After a test, sets the jumps in `stats`, for the planner. Every process calls it. */
void pt_sum_jumps(pt_convergence_check *test, pt_batch_stats *stats);

/* The time of the first jump between the first `count` chunks that exceeds the criterion's
 * tolerance, or NaN. A weighted criterion can accept such jumps. */
double pt_first_large_jump(const pt_convergence_check *test, size_t count);

#endif
