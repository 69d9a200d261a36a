/* The coefficients of SDC.
 *
 * The collocation equations are U = u0 + Q S, where row m of U is the state at node m, and S is
 * h f(U). A sweep solves U' - D S' = u0 + (Q - D) S for U', with a lower triangular preconditioner
 * D. Each part of a split problem has a D of its own. */
#ifndef PT_PROPAGATOR_SDC_SCHEME_H
#define PT_PROPAGATOR_SDC_SCHEME_H

#include <stdbool.h>

#include "propagator/nodes.h"

enum {
    PT_MAX_PARTS = 2,
    /* The search for those coefficients is tested up to here. */
    PT_MAX_MIN_SR_S_NODES = 8,
};

typedef enum pt_sdc_preconditioner {
    PT_SDC_LU,
    PT_SDC_IMPLICIT_EULER,
    PT_SDC_EXPLICIT_EULER,
    PT_SDC_MIN_SR_S,
    PT_SDC_MIN_SR_NS,
} pt_sdc_preconditioner;

typedef struct pt_sdc_scheme {
    pt_nodes nodes;
    pt_node_family family;
    pt_sdc_preconditioner preconditioner;
    size_t first; /* the first node that a sweep solves for: 1 if node 0 is the start, else 0 */
    double q[PT_MAX_NODES][PT_MAX_NODES];
    double weights[PT_MAX_NODES]; /* of the integral over the whole step */
    /* D for f or its stiff part, and for the nonstiff part. Columns before `first` are zero. */
    double d[PT_MAX_PARTS][PT_MAX_NODES][PT_MAX_NODES];
} pt_sdc_scheme;

/* `count` has passed pt_nodes_check, and is within the preconditioner's limit. */
void pt_sdc_scheme_init(pt_sdc_scheme *scheme, pt_node_family family, size_t count,
                        pt_sdc_preconditioner preconditioner);

/* Whether the nodes of a sweep are independent of each other. */
static inline bool pt_sdc_is_diagonal(const pt_sdc_scheme *scheme)
{
    return scheme->preconditioner == PT_SDC_MIN_SR_S || scheme->preconditioner == PT_SDC_MIN_SR_NS;
}

static inline bool pt_sdc_is_implicit(const pt_sdc_scheme *scheme)
{
    return scheme->preconditioner != PT_SDC_EXPLICIT_EULER;
}

#endif
