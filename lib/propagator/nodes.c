#include "propagator/nodes.h"

#include <math.h>
#include <string.h>

#include "base/error.h"

enum {
    /* The first guess at a node has two digits or more, and each step doubles them. */
    NEWTON_STEPS = 5
};

typedef struct value_and_slope {
    pt_quad value, slope;
} value_and_slope;

/* The polynomial whose roots in [-1, 1] are the nodes: Legendre's P_n for Gauss, P_n - P_(n-1) for
 * Radau, and P_n - P_(n-2) for Lobatto. */
static value_and_slope node_polynomial(pt_node_family family, size_t n, pt_quad x)
{
    value_and_slope p[PT_MAX_NODES + 1] = {{1, 0}, {x, 1}};
    for (size_t k = 1; k < n; k++) {
        const pt_quad degree = (pt_quad)k;
        p[k + 1].value =
            ((2 * degree + 1) * x * p[k].value - degree * p[k - 1].value) / (degree + 1);
        p[k + 1].slope = p[k - 1].slope + (2 * degree + 1) * p[k].value;
    }
    if (family == PT_NODES_GAUSS) {
        return p[n];
    }
    const value_and_slope lower = p[n - (size_t)family];
    return (value_and_slope){p[n].value - lower.value, p[n].slope - lower.slope};
}

/* Root j of the n, counted from the left. */
static pt_quad root(pt_node_family family, size_t n, size_t j)
{
    if (family == PT_NODES_LOBATTO && j == 0) {
        return -1;
    }
    if (family != PT_NODES_GAUSS && j == n - 1) {
        return 1;
    }
    /* The asymptotic place of a root of a Jacobi polynomial. It is cut to single precision, since
     * the last bit of cos depends on the processor. */
    const double index = (double)j + (family == PT_NODES_LOBATTO ? 0.25 : 0.75);
    pt_quad x = (float)-cos(M_PI * index / ((double)n + 0.5 - 0.5 * (double)family));
    for (size_t step = 0; step < NEWTON_STEPS; step++) {
        const value_and_slope p = node_polynomial(family, n, x);
        x -= p.value / p.slope;
    }
    return x;
}

paratime_status pt_nodes_check(const char *caller, const char *name, size_t count,
                               pt_node_family *family)
{
    static const char *const names[] = {"gauss", "radau", "lobatto"};
    PT_REQUIRE_IN(caller, name != NULL, "family is NULL");
    size_t i = 0;
    while (i <= PT_NODES_LOBATTO && strcmp(name, names[i]) != 0) {
        i++;
    }
    PT_REQUIRE_IN(caller, i <= PT_NODES_LOBATTO,
                  "family is \"%s\"; it must be gauss, radau or lobatto", name);
    const size_t fewest = i == PT_NODES_LOBATTO ? 2 : 1;
    PT_REQUIRE_IN(caller, count >= fewest && count <= PT_MAX_NODES,
                  "nodes is %zu; for %s it must be from %zu to %d", count, name, fewest,
                  PT_MAX_NODES);
    *family = (pt_node_family)i;
    return PARATIME_OK;
}

void pt_nodes_init(pt_nodes *nodes, pt_node_family family, size_t count)
{
    *nodes = (pt_nodes){.count = count, .points = (count + 1) / 2};
    for (size_t j = 0; j < count; j++) {
        nodes->c[j] = (1 + root(family, count, j)) / 2;
    }
    for (size_t j = 0; j < count; j++) {
        pt_quad product = 1;
        for (size_t k = 0; k < count; k++) {
            product *= k == j ? 1 : nodes->c[j] - nodes->c[k];
        }
        nodes->barycentric[j] = 1 / product;
        nodes->rounded.barycentric[j] = (double)nodes->barycentric[j];
        nodes->rounded.c[j] = (double)nodes->c[j];
    }
    for (size_t q = 0; q < nodes->points; q++) {
        const pt_quad x = root(PT_NODES_GAUSS, nodes->points, q);
        const pt_quad slope = node_polynomial(PT_NODES_GAUSS, nodes->points, x).slope;
        nodes->point[q] = (1 + x) / 2;
        nodes->weight[q] = 1 / ((1 - x) * (1 + x) * slope * slope);
        nodes->rounded.point[q] = (double)nodes->point[q];
        nodes->rounded.weight[q] = (double)nodes->weight[q];
    }
}

static pt_quad lagrange(const pt_nodes *nodes, size_t j, pt_quad x)
{
    pt_quad product = nodes->barycentric[j];
    for (size_t k = 0; k < nodes->count; k++) {
        product *= k == j ? 1 : x - nodes->c[k];
    }
    return product;
}

void pt_nodes_interpolate(const pt_nodes *nodes, pt_quad x, double *row)
{
    for (size_t j = 0; j < nodes->count; j++) {
        row[j] = (double)lagrange(nodes, j, x);
    }
}

void pt_nodes_integrate(const pt_nodes *nodes, pt_quad from, pt_quad to, double *row)
{
    for (size_t j = 0; j < nodes->count; j++) {
        pt_quad sum = 0;
        for (size_t q = 0; q < nodes->points; q++) {
            sum += (to - from) * nodes->weight[q] *
                   lagrange(nodes, j, from + (to - from) * nodes->point[q]);
        }
        row[j] = (double)sum;
    }
}

void pt_nodes_integrate_rounded(const pt_nodes *nodes, double to, double *row)
{
    for (size_t j = 0; j < nodes->count; j++) {
        double sum = 0;
        for (size_t q = 0; q < nodes->points; q++) {
            double term = nodes->rounded.weight[q];
            for (size_t k = 0; k < nodes->count; k++) {
                term *= k == j ? 1 : to * nodes->rounded.point[q] - nodes->rounded.c[k];
            }
            sum += term;
        }
        row[j] = to * nodes->rounded.barycentric[j] * sum;
    }
}
