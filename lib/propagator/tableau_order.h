/* The order conditions of Runge-Kutta methods. */
#ifndef PT_PROPAGATOR_TABLEAU_ORDER_H
#define PT_PROPAGATOR_TABLEAU_ORDER_H

#include <stddef.h>

#include <paratime/status.h>

/* The order that `weights` reach with the stage coefficients `a`, by the order conditions. */
paratime_status pt_tableau_find_order(size_t stages, const double *a, const double *weights,
                                      size_t *order);

/* Conditions on coefficients hold to this, relative to the sizes of their terms. It lets through a
 * method that was published to ten digits. */
#define PT_TABLEAU_TOLERANCE 1e-9

#endif
