/* The build compiles this file once for each instruction set; see instruction_set.h. */
#include "propagator/collocation/kernel.h"

#include <stdbool.h>

#include "propagator/instruction_set.h"

#define UNROLL _Pragma("GCC unroll 8")
#define INLINE static inline __attribute__((always_inline))

/* A position's slopes miss their multiple of the velocity by a rounding or two. This keeps that
 * from stopping convergence at the tightest tolerance, which is four roundings. */
#define UNEXPECTED_WEIGHT (1.0 / 16)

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

/* That part of row i. */
INLINE vector *part_at(double *rows, size_t i, size_t part)
{
    return (vector *)rows + i * PARTS + part;
}

INLINE vector square(vector x)
{
    return x * x;
}

INLINE double sum_of_lanes(const vector *sums)
{
    double lanes[NODES];
    UNROLL
    for (size_t j = 0; j < NODES; j++) {
        lanes[j] = sums[j / WIDTH][j % WIDTH];
    }
    return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
           ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

/* The arrays of a pt_node_iteration, where no store of a vector can seem to change them. */
typedef struct arrays {
    const double *u, *weights;
    double *stages, *earlier, *slopes;
} arrays;

/* The latest iterate becomes the earlier one. */
INLINE arrays begin_update(pt_node_iteration *iteration)
{
    const arrays a = {iteration->u, iteration->weights, iteration->earlier, iteration->stages,
                      iteration->slopes};
    iteration->stages = a.stages;
    iteration->earlier = a.earlier;
    return a;
}

/* Updates one part of the rows that `list` names, or of the first `count` if it is NULL. Returns
 * the sum of the squares of their weighted changes, which costs nothing where it is not used. */
INLINE vector integrate(arrays a, const pt_node_matrix *matrix, size_t part, size_t count,
                        const pt_component *list)
{
    const matrix_part share = part_of(matrix, part);
    vector sum = {0};
    for (size_t k = 0; k < count; k++) {
        const size_t i = list != NULL ? list[k].index : k;
        const vector stage = apply(&share, &a.slopes[i * NODES]) + a.u[i];
        sum += square(a.weights[i] * (stage - *part_at(a.earlier, i, part)));
        *part_at(a.stages, i, part) = stage;
    }
    return sum;
}

/* The same for the positions and their velocities, neither of which waits for the other. */
INLINE vector integrate_pairs(arrays a, const pt_node_iteration *iteration, size_t part,
                              bool measured)
{
    const matrix_part once = part_of(&iteration->integration, part);
    const matrix_part twice = part_of(&iteration->twice, part);
    const vector nodes = ((const vector *)iteration->node_factors)[part];
    const double h = iteration->h;
    const pt_component *end = iteration->order.components + iteration->dim;
    vector sum = {0};
    for (const pt_component *p = end - iteration->order.positions; p < end; p++) {
        const size_t x = p->index, v = p->velocity;
        const double factor = p->factor;
        const vector velocity = apply(&once, &a.slopes[v * NODES]) + a.u[v];
        const vector position =
            (h * factor) * (apply(&twice, &a.slopes[v * NODES]) + a.u[v] * nodes) + a.u[x];
        if (measured) {
            const vector before = *part_at(a.earlier, v, part);
            const vector unexpected = *part_at(a.slopes, x, part) - factor * before;
            sum += square(a.weights[x] * (position - *part_at(a.earlier, x, part))) +
                   square(a.weights[v] * (velocity - before)) +
                   square(a.weights[x] * (UNEXPECTED_WEIGHT * h * nodes * unexpected));
            *part_at(a.slopes, x, part) = factor * velocity + unexpected;
        }
        *part_at(a.stages, v, part) = velocity;
        *part_at(a.stages, x, part) = position;
    }
    return sum;
}

INLINE double update_all(pt_node_iteration *iteration, bool measured)
{
    const arrays a = begin_update(iteration);
    const pt_node_matrix *matrix = &iteration->integration;
    const size_t rest = iteration->dim - 2 * iteration->order.positions;
    vector sums[PARTS];
    if (iteration->order.positions == 0) {
        UNROLL
        for (size_t part = 0; part < PARTS; part++) {
            sums[part] = integrate(a, matrix, part, rest, NULL);
        }
    } else {
        UNROLL
        for (size_t part = 0; part < PARTS; part++) {
            sums[part] = integrate_pairs(a, iteration, part, measured) +
                         integrate(a, matrix, part, rest, iteration->order.components);
        }
    }
    return sum_of_lanes(sums);
}

static void update(pt_node_iteration *iteration)
{
    update_all(iteration, false);
}

static double measured_update(pt_node_iteration *iteration)
{
    return update_all(iteration, true);
}

static void update_exactly(pt_node_iteration *iteration)
{
    const arrays a = begin_update(iteration);
    const size_t dim = iteration->dim, positions = iteration->order.positions;
    const pt_component *components = iteration->order.components;
    const pt_component *first_position = components + dim - positions;
    const vector *factors = (const vector *)iteration->node_factors;
    for (size_t v = 0; v < dim * PARTS; v++) {
        ((vector *)a.slopes)[v] *= factors[v % PARTS];
    }
    for (size_t part = 0; part < PARTS; part++) {
        integrate(a, &iteration->integration, part, dim - positions, components);
        for (const pt_component *p = first_position; p < components + dim; p++) {
            *part_at(a.slopes, p->index, part) +=
                p->factor * factors[part] *
                (*part_at(a.stages, p->velocity, part) - *part_at(a.earlier, p->velocity, part));
        }
    }
    for (size_t part = 0; part < PARTS; part++) {
        integrate(a, &iteration->integration, part, positions, first_position);
    }
}

static double distance(const pt_node_iteration *iteration, const double *weights)
{
    vector sums[PARTS] = {0};
    for (size_t i = 0; i < iteration->dim; i++) {
        UNROLL
        for (size_t part = 0; part < PARTS; part++) {
            sums[part] += square(weights[i] * (*part_at(iteration->stages, i, part) -
                                               *part_at(iteration->earlier, i, part)));
        }
    }
    return sum_of_lanes(sums);
}

static void multiply(size_t count, const pt_node_matrix *matrix, const double *in, double *out)
{
    for (size_t part = 0; part < PARTS; part++) {
        const matrix_part share = part_of(matrix, part);
        for (size_t i = 0; i < count; i++) {
            *part_at(out, i, part) = apply(&share, &in[i * NODES]);
        }
    }
}

INLINE void scale_matrix(double factor, const pt_node_matrix *matrix, pt_node_matrix *out)
{
    UNROLL
    for (size_t v = 0; v < (size_t)NODES * PARTS; v++) {
        ((vector *)out)[v] = factor * ((const vector *)matrix)[v];
    }
}

static void scale(pt_node_iteration *iteration, const pt_node_coefficients *unit, double h)
{
    scale_matrix(h, &unit->integration, &iteration->integration);
    if (iteration->order.positions > 0) {
        scale_matrix(h, &unit->twice, &iteration->twice);
        iteration->h = h;
    }
}

/* The integrals I_k of the P_k have a recurrence of their own, from I_1 and I_2 on:
 * (k + 1) I_k = (2k - 1) x I_(k-1) - (k - 2) I_(k-2). And 17 x P_8 = 9 P_9 + 8 P_7. */
static void extrapolate(pt_node_iteration *iteration, const pt_node_series *series, double reach,
                        const double *nodes, double factor)
{
    const size_t dim = iteration->dim;
    const double *u = iteration->u, *rows = series->rows, *defects = series->defects;
    double *stages = iteration->stages;
    for (size_t part = 0; part < PARTS; part++) {
        const vector beyond = reach * ((const vector *)nodes)[part];
        const vector x = 1 + beyond;
        vector integrals[NODES + 2];
        integrals[0] = factor * beyond;
        integrals[1] = integrals[0] * (1 + 0.5 * beyond);
        UNROLL
        for (size_t k = 2; k < NODES + 2; k++) {
            const double n = (double)k;
            integrals[k] = ((2 * n - 1) / (n + 1) * x) * integrals[k - 1] -
                           (n - 2) / (n + 1) * integrals[k - 2];
        }
        const vector of_x_p8 = 9.0 / 17 * integrals[9] + 8.0 / 17 * integrals[7];
        matrix_part share;
        UNROLL
        for (size_t k = 0; k < NODES; k++) {
            share.m[k] = integrals[k];
        }
        for (size_t i = 0; i < dim; i++) {
            *part_at(stages, i, part) =
                apply(&share, &rows[i * NODES]) +
                ((u[i] + integrals[8] * defects[2 * i]) + of_x_p8 * defects[2 * i + 1]);
        }
    }
}

const pt_collocation_kernel PT_THIS_KERNEL(pt_collocation_kernel) = {
    update, measured_update, update_exactly, distance, multiply, scale, extrapolate};
