/* What the parts of paratime_problem_check share. */
#ifndef PT_PROBLEM_CHECK_H
#define PT_PROBLEM_CHECK_H

#include "problem/jacobian.h"

/* What finite differences have shown about one entry of a Jacobian. */
typedef struct pt_evidence {
    double quotient;  /* from the last move; NaN if it gave none */
    double drift;     /* from the quotient before it */
    double closest;   /* the least bound on the entry's error that a move gave */
    double objection; /* the least error that a move showed beyond doubt; infinite if none did */
    double estimate;  /* of the derivative, by that move */
} pt_evidence;

/* Everything that a check holds. The arrays have `dim` values, unless they say otherwise. */
typedef struct pt_check {
    pt_counts counts;
    pt_system system;
    size_t dim;
    double t0, t1;
    const double *u;
    double *f; /* at (t0, u) */
    double *moved_u, *moved_f;

    pt_jacobian jacobian;
    double *terms;         /* the size of the terms that each equation sums */
    pt_evidence *evidence; /* for each row, about the column that moves */

    double *lanes; /* the arrays of a batch */
} pt_check;

/* The larger of |u_j| and its scale, with the sign that leads away from zero. */
double pt_check_reach(const pt_check *check, size_t j);

/* An irregular number in [1, 2) for each k, so that the effects of several moves do not cancel. */
double pt_check_jitter(size_t k);

/* Evaluates `moved_f` at `moved_u`. `accepted` is false if the callback refuses the state. */
paratime_status pt_check_evaluate(pt_check *check, double t, bool *accepted);

/* The declared band and the Jacobian callback, if the problem has either. */
paratime_status pt_check_jacobian(pt_check *check);

#endif
