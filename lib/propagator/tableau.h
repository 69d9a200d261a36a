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
    size_t order, embedded_order; /* of `b` and `b_embedded`; the second is 0 without a pair */
    const double *a, *b, *c;      /* `a` is row-major */
    const double *b_embedded;     /* may be NULL */
    struct pt_tableau_storage *storage; /* NULL for a built-in one */
};

/* NULL and built-in tableaux are allowed. */
void pt_tableau_retain(const paratime_tableau *tableau);
void pt_tableau_release(const paratime_tableau *tableau);

/* The first stage whose node lies outside [0, 1] by more than rounding, or the number of stages. */
size_t pt_tableau_first_outer_node(const paratime_tableau *tableau);

uint64_t pt_tableau_fingerprint(const paratime_tableau *tableau);

#endif
