/* Saad and Schultz's restarted GMRES. It is preconditioned on the right, so that it measures the
 * true residual, and a poor preconditioner cannot make it stop early. */
#ifndef PT_LINALG_GMRES_H
#define PT_LINALG_GMRES_H

#include "base/outcome.h"

typedef struct pt_gmres_settings {
    size_t restart;        /* the most iterations between two restarts */
    size_t max_iterations; /* of one solve */
    double tolerance;      /* on the Euclidean norm of the residual, relative to that of b */
} pt_gmres_settings;

/* The restart is PETSc's. On a stiff Allen-Cahn problem each tighter tolerance took more
 * iterations, and 0.1 made Newton's method stall. This one keeps a margin from that. */
#define PT_GMRES_DEFAULTS ((pt_gmres_settings){30, 2000, 1e-3})

/* Both functions get finite vectors that do not overlap. */
typedef struct pt_gmres_system {
    size_t size; /* of a vector */
    pt_outcome (*apply)(void *data, const double *v, double *product);
    pt_outcome (*precondition)(void *data, const double *b, double *x); /* may be NULL */
    void *data;                                                         /* for both */
} pt_gmres_system;

/* The workspace, for one thread at a time. */
typedef struct pt_gmres {
    pt_gmres_settings settings;
    double *basis;           /* restart + 1 orthonormal vectors */
    double *scratch;         /* one vector */
    double *older;           /* a sum of the basis vectors before the last two */
    bool tridiagonal;        /* whether this cycle's Hessenberg matrix has been so far */
    double *triangle;        /* the Hessenberg matrix after its rotations, by columns */
    double *cosines, *sines; /* of those Givens rotations */
    double *coordinates;     /* the residual in the rotated basis, and then the solution */

    /* What the latest solve did. */
    size_t iterations;
    size_t projections; /* of one vector on another */
} pt_gmres;

/* Fills the zeroed `gmres` for vectors of up to `size` values. Close it even after a failure. */
paratime_status pt_gmres_open(pt_gmres *gmres, size_t size, pt_gmres_settings settings);
void pt_gmres_close(pt_gmres *gmres);

/* Solves from x = 0. PT_FAULT_LINEAR if it does not reach the tolerance. */
pt_outcome pt_gmres_solve(pt_gmres *gmres, const pt_gmres_system *system, const double *b,
                          double *x);

#endif
