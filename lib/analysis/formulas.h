/* What the formulas share. They work in logarithms, where nothing overflows, and in long double,
 * whose extra digits make up for those lost in log and exp. */
#ifndef PT_ANALYSIS_FORMULAS_H
#define PT_ANALYSIS_FORMULAS_H

#include <math.h>

#include <paratime/bounds.h>

/* PARATIME_ERR_ARGUMENT unless `value` is finite and at least 1. */
paratime_status pt_check_at_least_one(const char *caller, const char *name, double value);

/* PARATIME_ERR_ARGUMENT if `count` is 0. */
paratime_status pt_check_count(const char *caller, const char *name, size_t count);

/* PARATIME_ERR_ARGUMENT, naming the entry, unless the array holds finite values, none negative. */
paratime_status pt_check_sizes(const char *caller, const char *name, size_t count,
                               const double *sizes);

/* log sum_{i<terms} (norm / w)^i, for terms >= 1. */
long double pt_log_geometric_sum(double norm, double w, size_t terms);

/* The logarithm of the weighted contraction factor, (mismatch / w) sum_{i<chunks} (|DG| / w)^i. */
long double pt_log_beta(double coarse_norm, double mismatch, size_t chunks, double w);

/* The two sides of Theorem 5.1 for jumps 1..chunks, which may be infinite. */
void pt_error_bounds(const double *jumps, size_t chunks, double lipschitz, double w, double *lower,
                     double *upper);

#endif
