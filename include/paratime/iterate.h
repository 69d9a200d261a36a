/** @file
 * What a custom criterion sees: the window after a fine batch.
 *
 * Boundaries are numbered n = 0..chunks from the first chunk that has not retired, and chunk n runs
 * from boundary n - 1 to boundary n. U_n is the state from which chunk n + 1 started, and F_n the
 * state at which chunk n ended. Every one of them is finite.
 *
 * States are copied out, since under MPI they may lie on another rank. An n out of range is
 * #PARATIME_ERR_ARGUMENT, or NaN. */
#ifndef PARATIME_ITERATE_H
#define PARATIME_ITERATE_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/status.h>

PARATIME_BEGIN_DECLS

/** One iterate. It is valid only during the callback that receives it, and on that thread. */
typedef struct paratime_iterate paratime_iterate;

/** The number of values in a state. */
PARATIME_API size_t paratime_iterate_dim(const paratime_iterate *iterate);

/** The number of chunks, at least 1. A failed guess leaves fewer than the window could hold. */
PARATIME_API size_t paratime_iterate_chunks(const paratime_iterate *iterate);

/** The number of fine batches so far, from 1. */
PARATIME_API size_t paratime_iterate_iteration(const paratime_iterate *iterate);

/** The time of boundary n = 0..chunks. */
PARATIME_API double paratime_iterate_time(const paratime_iterate *iterate, size_t n);

/** The jump |U_n - F_n| for n = 1..chunks - 1, and 0 at both ends of the window. */
PARATIME_API double paratime_iterate_jump(const paratime_iterate *iterate, size_t n);

/** Copies U_n, n = 0..chunks - 1, to `u`. */
PARATIME_API paratime_status paratime_iterate_copy_start(const paratime_iterate *iterate, size_t n,
                                                         double *u);

/** Whether U_n was also in the batch before this one. */
PARATIME_API bool paratime_iterate_has_previous_start(const paratime_iterate *iterate, size_t n);

/** Copies the U_n of the batch before this one to `u`, where there was one. */
PARATIME_API paratime_status paratime_iterate_copy_previous_start(const paratime_iterate *iterate,
                                                                  size_t n, double *u);

/** Copies F_n, n = 1..chunks, to `u`. */
PARATIME_API paratime_status paratime_iterate_copy_fine_end(const paratime_iterate *iterate,
                                                            size_t n, double *u);

PARATIME_END_DECLS

#endif
