/* A split problem: diffusion, forced in time, and a reaction that depends on time and couples each
 * point with its mirror image, far outside the band of the diffusion. */
#ifndef SUPPORT_SPLIT_H
#define SUPPORT_SPLIT_H

#include <stdatomic.h>

#include "support/check.h"

enum {
    WIRE_POINTS = 12
};

typedef struct wire {
    double diffusion, reaction; /* the sizes of the two parts */
    atomic_size_t jacobians;    /* the calls of wire_jacobian */
} wire;

/* Callbacks whose `user` is a wire. The Jacobian is the stiff part's, in banded form. */
int wire_stiff(double t, const double *u, double *dudt, void *user);
int wire_nonstiff(double t, const double *u, double *dudt, void *user);
int wire_sum(double t, const double *u, double *dudt, void *user);
int wire_jacobian(double t, const double *u, double *band, void *user);

void wire_start(double *u);

typedef enum wire_matrix {
    WIRE_DENSE,            /* by differences */
    WIRE_BAND_DIFFERENCES, /* banded, by differences */
    WIRE_BAND_CALLBACK,
    WIRE_OWN_SOLVER,
    WIRE_DIRECT, /* the number of those above, whose solvers are direct in every build */
    WIRE_SPARSE = WIRE_DIRECT, /* by differences */
    WIRE_PRODUCTS,             /* matrix-free, with a callback */
    WIRE_MATRICES
} wire_matrix;

/* The split problem, and its stiff part alone. */
paratime_problem *wire_split(wire *user, wire_matrix matrix, bool constant);
paratime_problem *wire_linear(wire *user, wire_matrix matrix, bool constant);

#endif
