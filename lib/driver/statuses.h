/* What the chunk statuses of an iteration amount to, once every rank has them all. */
#ifndef PT_DRIVER_STATUSES_H
#define PT_DRIVER_STATUSES_H

#include "driver/batch_stats.h"
#include "driver/method.h"

/* How many leading chunks were given a fine solve. */
size_t pt_count_started(const pt_iteration *iteration);

/* How many leading chunks had a fine solve that succeeded. */
size_t pt_count_solved(const pt_iteration *iteration);

/* How many of the first `most` chunks come before one that is unconverged. */
size_t pt_count_converged(const pt_iteration *iteration, size_t most);

/* How many of the `solved` chunks retire, if that many are converged and `accepted`. */
size_t pt_count_retiring(const pt_iteration *iteration, size_t solved, size_t accepted);

/* Sets the solves, the cells and the work in `stats`, for this process's part of the states. */
void pt_sum_work(const pt_iteration *iteration, const pt_window *window, size_t solved,
                 pt_batch_stats *stats);

/* Fails if a fine solve has failed fatally, or from a settled start. A failure on a guess is no
 * error. */
paratime_status pt_fine_failure(const pt_iteration *iteration, const pt_window *window,
                                size_t solved);

#endif
