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
    _Alignas(64) pt_node_row node_factors; /* by which the slopes have been multiplied */
    pt_component *components;              /* all of them, with the positions last */
    size_t positions;                      /* how many of those there are */
} pt_update_order;

typedef struct pt_collocation_kernel {
    /* For each of `count` rows, out[i] = base[i] + the matrix applied to in[i]. `base` has one
     * value for each row, and may be NULL. `out` is not `in`. */
    void (*multiply)(size_t count, const pt_node_matrix *matrix, const double *in,
                     const double *base, double *out);
    /* The same in that order. A position's row of `in` first gains what the change in its velocity,
     * from `earlier` to `out`, adds to its slope. */
    void (*multiply_in_order)(size_t count, const pt_update_order *order,
                              const pt_node_matrix *matrix, double *in, const double *base,
                              const double *earlier, double *out);
    /* Multiplies entry j of each row by factors[j]. */
    void (*scale_nodes)(size_t count, const double *factors, double *rows);
    /* out = factor times the matrix. */
    void (*scale)(double factor, const pt_node_matrix *matrix, pt_node_matrix *out);
    /* The sum over rows i and their entries of (weights[i] (a - b))^2. */
    double (*distance)(size_t count, const double *a, const double *b, const double *weights);
    /* out->rows[k][j] = factor times the integral of Legendre's P_k from 1 to 1 + reach nodes[j].
     */
    void (*extrapolate)(double reach, const double *nodes, double factor, pt_node_matrix *out);
} pt_collocation_kernel;

extern const pt_collocation_kernel pt_collocation_kernel_portable, pt_collocation_kernel_avx2,
    pt_collocation_kernel_avx512;

#endif
