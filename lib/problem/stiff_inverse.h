/* The inverse of I - gamma J for the stiff part of a split problem, by that part's direct solver.
 *
 * A method that treats the sum implicitly has no matrix for it, since nothing says where the other
 * part's entries lie. It solves by GMRES, with this as the preconditioner. */
#ifndef PT_PROBLEM_STIFF_INVERSE_H
#define PT_PROBLEM_STIFF_INVERSE_H

#include "problem/jacobian.h"

typedef struct pt_stiff_inverse {
    pt_linear_solver *solver; /* NULL until it is opened */
    pt_jacobian jacobian;
    const pt_matrix *matrix; /* points to its matrix, for the solver */
    double gamma;            /* of the latest set-up, if that succeeded; else NaN */
} pt_stiff_inverse;

/* Fills the zeroed `inverse`, which the caller closes even after a failure. */
paratime_status pt_stiff_inverse_open(pt_stiff_inverse *inverse, pt_system *stiff);
void pt_stiff_inverse_close(pt_stiff_inverse *inverse);

/* Factorises the matrix at (t, u), unless the last one is the same. */
pt_outcome pt_stiff_inverse_set_up(pt_stiff_inverse *inverse, double t, const double *u,
                                   double gamma);

#endif
