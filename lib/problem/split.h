/* The sum of the two parts of a split problem, in the form of one right-hand side. */
#ifndef PT_PROBLEM_SPLIT_H
#define PT_PROBLEM_SPLIT_H

#include <paratime/problem.h>

/* All zero for a problem that is not split. */
typedef struct pt_parts {
    size_t dim;
    paratime_rhs_fn stiff, nonstiff;
} pt_parts;

/* What pt_split_rhs needs, for one thread at a time. It goes to free(). */
typedef struct pt_split pt_split;

/* `user` is what the parts receive. NULL if memory ran out. */
pt_split *pt_split_create(pt_parts parts, void *user);

/* A paratime_rhs_fn whose `user` is a pt_split. Returns the code of the first part that fails. */
int pt_split_rhs(double t, const double *u, double *dudt, void *split);

#endif
