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
    const double *b_low_order;    /* third weights, of order 3, that only dop853 has; else NULL */
    /* The explicit half of an additive pair, retained; else NULL. The coefficients above are then
     * the implicit half's, and the orders are those of the pair. */
    const paratime_tableau *nonstiff;
    struct pt_tableau_storage *storage; /* NULL for a built-in one */
};

/* NULL and built-in tableaux are allowed. */
void pt_tableau_retain(const paratime_tableau *tableau);
void pt_tableau_release(const paratime_tableau *tableau);

/* The first stage whose node lies outside [0, 1] by more than rounding, or the number of stages. */
size_t pt_tableau_first_outer_node(const paratime_tableau *tableau);

/* Whether the result of a step depends on the slope at that stage. */
bool pt_tableau_uses_stage(const paratime_tableau *tableau, size_t stage);

/* Whether the stages can be computed one after another. */
bool pt_tableau_is_lower_triangular(const paratime_tableau *tableau);

/* For a pair, or a collocation method such as radau5: the power of h to which its error estimate is
 * proportional. */
size_t pt_tableau_error_order(const paratime_tableau *tableau);

/* Allocates `*out`, and fills it with `b` minus those other weights. */
paratime_status pt_tableau_error_weights(const paratime_tableau *tableau, const double *weights,
                                         double **out);

uint64_t pt_tableau_fingerprint(const paratime_tableau *tableau);

/* Folds in the weights of the error estimate, which the fingerprint leaves out. */
uint64_t pt_tableau_estimate_hash(uint64_t hash, const paratime_tableau *tableau);

#endif
