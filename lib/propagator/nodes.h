/* Collocation nodes on [0, 1], and the Lagrange polynomials l_j that belong to them.
 *
 * The work is done in quadruple precision and rounded once, so the results are good to a double's
 * last place. It is slow: do it when a propagator is made, not while stepping. */
#ifndef PT_PROPAGATOR_NODES_H
#define PT_PROPAGATOR_NODES_H

#include <stddef.h>

#include <paratime/status.h>

/* IEEE quadruple precision, where there is such a type. long double would give other bits on
 * x86-64 than on aarch64. */
#ifdef __SIZEOF_FLOAT128__
__extension__ typedef __float128 pt_quad;
#else
typedef long double pt_quad;
#endif

enum {
    PT_MAX_NODES = 16
};

/* The value is the number of nodes that lie at an end of the interval. */
typedef enum pt_node_family {
    PT_NODES_GAUSS = 0,
    PT_NODES_RADAU = 1, /* the last node is 1 */
    PT_NODES_LOBATTO = 2,
} pt_node_family;

typedef struct pt_nodes {
    size_t count;
    pt_quad c[PT_MAX_NODES];           /* the nodes, in rising order */
    pt_quad barycentric[PT_MAX_NODES]; /* 1 / (the product of c_j - c_k over k other than j) */
    /* A Gauss rule on [0, 1] that integrates each l_j exactly. */
    size_t points;
    pt_quad point[PT_MAX_NODES / 2], weight[PT_MAX_NODES / 2];
    /* The same as doubles, for use while stepping. */
    struct {
        double c[PT_MAX_NODES], barycentric[PT_MAX_NODES];
        double point[PT_MAX_NODES / 2], weight[PT_MAX_NODES / 2];
    } rounded;
} pt_nodes;

/* Checks a public function's arguments `family` ("gauss", "radau" or "lobatto") and `nodes`. */
paratime_status pt_nodes_check(const char *caller, const char *name, size_t count,
                               pt_node_family *family);

/* `count` is from 1 (for Lobatto 2) to PT_MAX_NODES. */
void pt_nodes_init(pt_nodes *nodes, pt_node_family family, size_t count);

/* row[j] = l_j(x). */
void pt_nodes_interpolate(const pt_nodes *nodes, pt_quad x, double *row);

/* row[j] = the integral of l_j from `from` to `to`. From 0 to c_i that is row i of the collocation
 * method's tableau, and from 0 to 1 its weights. */
void pt_nodes_integrate(const pt_nodes *nodes, pt_quad from, pt_quad to, double *row);

/* The same from 0, good to a few units of rounding, and fast enough to call while stepping. */
void pt_nodes_integrate_rounded(const pt_nodes *nodes, double to, double *row);

#endif
