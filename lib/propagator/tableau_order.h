/* The order conditions of Runge-Kutta methods. */
#ifndef PT_PROPAGATOR_TABLEAU_ORDER_H
#define PT_PROPAGATOR_TABLEAU_ORDER_H

#include <stddef.h>

#include <paratime/status.h>

/* A plain method, or the two halves of an additive pair. */
typedef struct pt_coefficients {
    size_t stages;
    size_t halves;            /* 1 or 2 */
    const double *a[2];       /* the stage coefficients of each half */
    const double *weights[2]; /* and its weights */
} pt_coefficients;

/* The order that the weights reach, by the order conditions. */
paratime_status pt_tableau_find_order(const pt_coefficients *method, size_t *order);

/* Conditions on coefficients hold to this, relative to the sizes of their terms. It lets through a
 * method that was published to ten digits. */
#define PT_TABLEAU_TOLERANCE 1e-9

#endif
