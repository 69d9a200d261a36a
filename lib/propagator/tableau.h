/* Butcher tableaux. */
#ifndef PT_PROPAGATOR_TABLEAU_H
#define PT_PROPAGATOR_TABLEAU_H

#include <stdint.h>

#include <paratime/tableau.h>

enum {
    PT_MAX_STAGES = 256
};

struct paratime_tableau {
    const char *name;
    size_t stages;
    size_t order, embedded_order;
    const double *a, *b, *c;            /* `a` is row-major */
    const double *b_embedded;           /* may be NULL */
    struct pt_tableau_storage *storage; /* NULL for a built-in one */
};

/* NULL and built-in tableaux are allowed. */
void pt_tableau_retain(const paratime_tableau *tableau);
void pt_tableau_release(const paratime_tableau *tableau);

/* The first stage whose node lies outside [0, 1] by more than rounding, or the number of stages. */
size_t pt_tableau_first_outer_node(const paratime_tableau *tableau);

uint64_t pt_tableau_fingerprint(const paratime_tableau *tableau);

/* The order that `weights` reach with the stage coefficients `a`, by the order conditions. */
paratime_status pt_tableau_find_order(size_t stages, const double *a, const double *weights,
                                      size_t *order);

/* Conditions on coefficients hold to this, relative to the sizes of their terms. It lets through a
 * method that was published to ten digits. */
#define PT_TABLEAU_TOLERANCE 1e-9

#endif
