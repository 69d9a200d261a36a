/** @file
 * Distances between samples, for judging a chaotic run by its statistics. A small distance from the
 * fine run means little unless the coarse run's own distance is larger: compare the two.
 *
 * Samples are finite, in any order, and left as they are. A distance too large for a double is
 * +infinity. */
#ifndef PARATIME_STATISTICS_H
#define PARATIME_STATISTICS_H

#include <stddef.h>

#include <paratime/status.h>

PARATIME_BEGIN_DECLS

/** The exact 1-Wasserstein distance between two samples on the line, of any two sizes from 1: the
 * area between their distribution functions. Takes O(n log n) time and a copy of both. */
PARATIME_API paratime_status paratime_wasserstein(const double *a, size_t na, const double *b,
                                                  size_t nb, double *distance);

/** The mean of that distance over the components of two trajectories. `a` holds `na` states of
 * `dim` >= 1 values one after another, and `b` holds `nb`. */
PARATIME_API paratime_status paratime_mean_wasserstein(const double *a, size_t na, const double *b,
                                                       size_t nb, size_t dim, double *distance);

PARATIME_END_DECLS

#endif
