/* Products with a Jacobian that has no matrix: the user's, or by finite differences. */
#ifndef PT_PROBLEM_PRODUCT_H
#define PT_PROBLEM_PRODUCT_H

#include "problem/problem.h"

/* The point at which a Jacobian is taken. */
typedef struct pt_product {
    pt_system *system; /* borrowed */
    double t;          /* the time */
    double *u;         /* a copy of the state */

    /* For differences only. */
    double *f;     /* f(t, u), once `has_f` */
    double *moved; /* scratch for a perturbed state */
    double *trial; /* scratch for three more states, to test the distance; NULL with the user's
                      scales */
    bool has_f;    /* whether `f` is filled in */
    const double *scales; /* borrowed: the size of each component; NULL if they are alike */
    double step;          /* the step size of the method */
    double distance;      /* by which u is moved, in the scaled norm; 0 until it is needed */
} pt_product;

/* Fills the zeroed `product`, which the caller closes even after a failure. */
paratime_status pt_product_open(pt_product *product, pt_system *system);
void pt_product_close(pt_product *product);

/* Copies the point. `f` is f(t, u), or NULL if the caller does not have it. */
void pt_product_set_point(pt_product *product, double t, const double *u, const double *f,
                          double step, const double *scales);

/* result = J v, for a finite v. Succeeds only if the result is finite. */
pt_outcome pt_product_apply(pt_product *product, const double *v, double *result);

#endif
