/* The linear part of a right-hand side J u + g(t), as a system of its own.
 *
 * Finite differences of f carry the rounding of the state and of g(t). A worker that kept such a
 * Jacobian would give results that depend on the job at which it started. This system evaluates
 * J v as f(t, s v) / s, with a power of two s so large that g is lost in the rounding.
 * Its differences at v = 0 are right to full precision, and the same bits at any t. */
#ifndef PT_PROBLEM_LINEAR_PART_H
#define PT_PROBLEM_LINEAR_PART_H

#include "problem/problem.h"

typedef struct pt_linear_part {
    pt_system system;  /* v' = J v; borrows the norm and counts of `affine` */
    pt_system *affine; /* borrowed */
    double *zero;      /* `dim` zeros: the state, and J times it */
    double *forcing;   /* g at the latest time */
    double *magnified; /* s v */
    double arrays[];
} pt_linear_part;

/* It goes to free(). NULL if memory ran out. */
pt_linear_part *pt_linear_part_create(pt_system *affine);

/* Call this before evaluating the system at time t. Returns the callback's code. */
int pt_linear_part_set_time(pt_linear_part *part, double t);

#endif
