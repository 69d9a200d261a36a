/* The build compiles this file once for each instruction set; see instruction_set.h. */
#include "propagator/collocation/kernel.h"

#include "propagator/instruction_set.h"

#define UNROLL _Pragma("GCC unroll 8")
#define INLINE static inline __attribute__((always_inline))

typedef double vector __attribute__((vector_size(PT_VECTOR_BYTES), may_alias));

enum {
    NODES = PT_GAUSS_NODES,
    WIDTH = PT_VECTOR_BYTES / sizeof(double),
    PARTS = NODES / WIDTH, /* the vectors in a row */
};

/* The share of a matrix that gives one part of a row. It stays in registers. */
typedef struct matrix_part {
    vector m[NODES];
} matrix_part;

INLINE matrix_part part_of(const pt_node_matrix *matrix, size_t part)
{
    matrix_part share;
    UNROLL
    for (size_t j = 0; j < NODES; j++) {
        share.m[j] = ((const vector *)matrix->rows[j])[part];
    }
    return share;
}

/* The sum is a tree, since a small system waits on its latency. */
INLINE vector apply(const matrix_part *share, const double *x)
{
    const vector *m = share->m;
    return ((m[0] * x[0] + m[1] * x[1]) + (m[2] * x[2] + m[3] * x[3])) +
           ((m[4] * x[4] + m[5] * x[5]) + (m[6] * x[6] + m[7] * x[7]));
}

/* For the rows that `list` names, or for the first `count` if it is NULL. */
INLINE void multiply_rows(size_t count, const pt_component *list, const pt_node_matrix *matrix,
                          const double *in, const double *base, double *out)
{
    for (size_t part = 0; part < PARTS; part++) {
        const matrix_part share = part_of(matrix, part);
        for (size_t k = 0; k < count; k++) {
            const size_t i = list != NULL ? list[k].index : k;
            vector sum = apply(&share, &in[i * NODES]);
            if (base != NULL) {
                sum += base[i];
            }
            ((vector *)out)[i * PARTS + part] = sum;
        }
    }
}

static void multiply(size_t count, const pt_node_matrix *matrix, const double *in,
                     const double *base, double *out)
{
    if (base != NULL) {
        multiply_rows(count, NULL, matrix, in, base, out);
    } else {
        multiply_rows(count, NULL, matrix, in, NULL, out);
    }
}

static __attribute__((nonnull)) void multiply_in_order(size_t count, const pt_update_order *order,
                                                       const pt_node_matrix *matrix, double *in,
                                                       const double *base, const double *earlier,
                                                       double *out)
{
    const size_t positions = order->positions;
    const pt_component *first_position = order->components + count - positions;
    multiply_rows(count - positions, order->components, matrix, in, base, out);
    for (const pt_component *p = first_position; p < first_position + positions; p++) {
        UNROLL
        for (size_t part = 0; part < PARTS; part++) {
            const size_t v = p->velocity * PARTS + part;
            ((vector *)in)[p->index * PARTS + part] +=
                p->factor * ((const vector *)order->node_factors)[part] *
                (((const vector *)out)[v] - ((const vector *)earlier)[v]);
        }
    }
    multiply_rows(positions, first_position, matrix, in, base, out);
}

static void scale_nodes(size_t count, const double *factors, double *rows)
{
    for (size_t v = 0; v < count * PARTS; v++) {
        ((vector *)rows)[v] *= ((const vector *)factors)[v % PARTS];
    }
}

static void scale(double factor, const pt_node_matrix *matrix, pt_node_matrix *out)
{
    UNROLL
    for (size_t v = 0; v < (size_t)NODES * PARTS; v++) {
        ((vector *)out)[v] = factor * ((const vector *)matrix)[v];
    }
}

static double distance(size_t count, const double *a, const double *b, const double *weights)
{
    vector sums[PARTS] = {0};
    for (size_t i = 0; i < count; i++) {
        UNROLL
        for (size_t part = 0; part < PARTS; part++) {
            const size_t v = i * PARTS + part;
            const vector change = weights[i] * (((const vector *)a)[v] - ((const vector *)b)[v]);
            sums[part] += change * change;
        }
    }
    double lanes[NODES];
    UNROLL
    for (size_t j = 0; j < NODES; j++) {
        lanes[j] = sums[j / WIDTH][j % WIDTH];
    }
    return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
           ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

/* The integrals I_k have a recurrence of their own, from I_1 and I_2 on:
 * (k + 1) I_k = (2k - 1) x I_(k-1) - (k - 2) I_(k-2). */
static void extrapolate(double reach, const double *nodes, double factor, pt_node_matrix *out)
{
    UNROLL
    for (size_t part = 0; part < PARTS; part++) {
        const vector beyond = reach * ((const vector *)nodes)[part];
        const vector x = 1 + beyond;
        vector integrals[NODES];
        integrals[0] = factor * beyond;
        integrals[1] = integrals[0] * (1 + 0.5 * beyond);
        UNROLL
        for (size_t k = 2; k < NODES; k++) {
            const double n = (double)k;
            integrals[k] = ((2 * n - 1) / (n + 1) * x) * integrals[k - 1] -
                           (n - 2) / (n + 1) * integrals[k - 2];
        }
        UNROLL
        for (size_t k = 0; k < NODES; k++) {
            ((vector *)out->rows[k])[part] = integrals[k];
        }
    }
}

const pt_collocation_kernel PT_THIS_KERNEL(pt_collocation_kernel) = {
    multiply, multiply_in_order, scale_nodes, scale, distance, extrapolate};
