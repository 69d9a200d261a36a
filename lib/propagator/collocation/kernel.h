/* The inner loops of collocation, compiled for each instruction set.
 *
 * A row is one value for each node. Arrays of rows are aligned to a cache line. Each lane is
 * computed alone and in one order, so all instruction sets give the same bits. */
#ifndef PT_PROPAGATOR_COLLOCATION_KERNEL_H
#define PT_PROPAGATOR_COLLOCATION_KERNEL_H

#include <stddef.h>

enum {
    PT_GAUSS_NODES = 8 /* as many as the fewest lanes of a batch callback */
};

typedef double pt_node_row[PT_GAUSS_NODES];

/* A linear map between rows: entry j of its input, times row j, adds to its output. */
typedef struct pt_node_matrix {
    _Alignas(64) pt_node_row rows[PT_GAUSS_NODES];
} pt_node_matrix;

/* A component of the state. For a position, its slope is `factor` times component `velocity`. */
typedef struct pt_component {
    size_t index, velocity;
    double factor;
} pt_component;

/* The order in which to update the components; see positions.h. */
typedef struct pt_update_order {
    pt_component *components; /* all of them: the rest, then the velocities, then the positions */
    size_t positions;         /* how many of those there are, and so of velocities */
} pt_update_order;

/* The tableau, as the iteration needs it. */
typedef struct pt_node_coefficients {
    pt_node_matrix integration; /* from slopes to stages, for h = 1 */
    pt_node_matrix twice;       /* its square */
    pt_node_row nodes;          /* the tableau's c */
} pt_node_coefficients;

/* The fixed-point iteration of one step. */
typedef struct pt_node_iteration {
    pt_node_matrix integration; /* from slopes to stages: h A */
    pt_node_matrix twice; /* h A^2, for `update` if there are positions; h^2 might underflow */
    /* For `update`, the nodes. For `update_exactly`, the factors by which it first multiplies the
     * slopes. */
    pt_node_row node_factors;
    double h; /* the step size that goes with `twice` */
    pt_update_order order;
    size_t dim;

    /* These have a value for each component. */
    const double *u; /* the state at the start of the step */
    double *weights; /* for measuring the change in the stages */

    /* These have a row for each component. */
    double *stages;  /* the latest iterate */
    double *earlier; /* the iterate before it */
    double *slopes;  /* f at one of those */
} pt_node_iteration;

/* A polynomial for each component, on a step that is mapped to [-1, 1]. */
typedef struct pt_node_series {
    double *rows;    /* the coefficients of Legendre's P_0 to P_7 */
    double *defects; /* pairs: those of P_8 and of x P_8 */
} pt_node_series;

typedef struct pt_collocation_kernel {
    /* Makes the next iterate from `slopes`, which is f at `stages`. A position is integrated twice
     * from the slopes of its velocity, and its own are not read. */
    void (*update)(pt_node_iteration *iteration);
    /* The same, and returns the `distance` between the iterates. To that it adds how far each
     * position's slopes are from what was assumed, so a false position never converges. They then
     * gain the change in the velocity. */
    double (*measured_update)(pt_node_iteration *iteration);
    /* An update whose fixed point, even in rounding, does not depend on the positions. Their slopes
     * gain the change in the velocities, and are then integrated like any others. */
    void (*update_exactly)(pt_node_iteration *iteration);
    /* The sum over components i and nodes of (weights[i] (stages - earlier))^2. */
    double (*distance)(const pt_node_iteration *iteration, const double *weights);
    /* For each of `count` rows, out[i] is the matrix applied to in[i]. `out` is not `in`. */
    void (*multiply)(size_t count, const pt_node_matrix *matrix, const double *in, double *out);
    /* Sets the matrices for `update`, in a step of size h. */
    void (*scale)(pt_node_iteration *iteration, const pt_node_coefficients *unit, double h);
    /* Sets stage j to u plus `factor` times the integral of the series from 1 to
     * 1 + reach nodes[j]. */
    void (*extrapolate)(pt_node_iteration *iteration, const pt_node_series *series, double reach,
                        const double *nodes, double factor);
} pt_collocation_kernel;

extern const pt_collocation_kernel pt_collocation_kernel_portable, pt_collocation_kernel_avx2,
    pt_collocation_kernel_avx512;

#endif
