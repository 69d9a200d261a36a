/* What the parts of paratime_problem_check share. */
#ifndef PT_PROBLEM_CHECK_STATE_H
#define PT_PROBLEM_CHECK_STATE_H

#include "problem/jacobian.h"

/* What finite differences with ever smaller increments have shown about one entry of a Jacobian. */
typedef struct pt_entry_test {
    double quotient;     /* the latest difference quotient; NaN if there is none */
    double drift;        /* its distance from the quotient before it */
    double error_bound;  /* the smallest upper bound on the entry's error that any quotient gave */
    double proven_error; /* the smallest error that a quotient clearly showed, or infinity */
    double estimate;     /* the quotient that showed it */
} pt_entry_test;

/* Everything that a check holds. The arrays have `dim` values, unless they say otherwise. */
typedef struct pt_check {
    pt_system system; /* the problem, or one part of it; a copy that owns nothing */
    size_t dim;       /* of the problem */
    double t0, t1;    /* the span that the user gave */
    const double *u;  /* the state that the user gave */
    double *f;        /* f(t0, u), and the allocation behind the next two */
    double *moved_u;  /* a perturbed state */
    double *moved_f;  /* f there */

    double default_size; /* of a component, if the problem has no scales */

    pt_jacobian jacobian;   /* at (t0, u) */
    double *terms;          /* the size of the terms that each equation sums */
    pt_entry_test *entries; /* for each row, the test of its entry in the perturbed column */

    double *changes;    /* the arrays for the test that f is linear */
    double *lanes;      /* the arrays for a call of the batch callback */
    double *batch_gaps; /* the most that each component of the two callbacks has differed */
} pt_check;

/* The larger of |u_j| and its scale or default size, with the sign that leads away from zero. */
double pt_check_signed_size(const pt_check *check, size_t j);

/* An irregular number in [1, 2) for each k, so that the effects of several moves do not cancel. */
double pt_check_jitter(size_t k);

/* An irregular time in the span for each k, since a periodic f may well agree at its ends. */
double pt_check_time_inside(const pt_check *check, size_t k);

/* Evaluates `moved_f` at `moved_u`. `accepted` is false if the callback refuses the state. */
paratime_status pt_check_evaluate(pt_check *check, double t, bool *accepted);

/* Sets the message for a right-hand side that returned `code` at time t, and returns the status. */
paratime_status pt_check_rhs_failure(int code, double t);

#endif
