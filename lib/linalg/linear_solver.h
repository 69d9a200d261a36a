/* The interface through which implicit methods solve their linear systems M x = b.
 *
 * For one implicit stage, M = (1 + shift) I - h a J, where J is the Jacobian of the right-hand
 * side. For several coupled stages, block (r, s) of M is (1 + shift) delta_rs I - h a_rs J_s. A
 * vector holds the values of the first stage, then those of the second, and so on.
 *
 * A kind of solver is one file with a pt_linear_solver_methods table, and lu_solver.c is an
 * example. A problem names its solver in pt_equations. */
#ifndef PT_LINALG_LINEAR_SOLVER_H
#define PT_LINALG_LINEAR_SOLVER_H

#include "base/outcome.h"
#include "linalg/complex_number.h"
#include "linalg/matrix.h"

/* The coefficients of stages that are solved together: a square block on a tableau's diagonal. */
typedef struct pt_stage_block {
    size_t stages;   /* how many */
    const double *a; /* borrowed; a_rs is a[r * stride + s] */
    size_t stride;   /* from one row of `a` to the next */
} pt_stage_block;

/* What stays the same for as long as a solver is open. */
typedef struct pt_linear_structure {
    pt_shape jacobian;    /* of each J_s; its order is the problem's dimension */
    pt_stage_block block; /* the coefficients a_rs */
    bool preconditioned;  /* whether the user gave a preconditioner, or a solver */
} pt_linear_structure;

/* The values in a vector. */
static inline size_t pt_linear_size(const pt_linear_structure *structure)
{
    return structure->block.stages * structure->jacobian.order;
}

/* What defines M. The arrays are borrowed for the set-up; only `jacobians` and the sizes outlast
 * it. */
typedef struct pt_linearisation {
    double h;            /* the step size, negative if time runs backwards */
    double shift;        /* added to the diagonal; 0 except in pseudo-transient continuation */
    const double *times; /* at which each J_s is taken */
    const double *y;     /* the states at which they are taken */
    const double *f;     /* the right-hand side at those states; NULL if it is not known */
    /* J_s for each stage, valid until the next set-up. NULL without `needs_matrices`. */
    const pt_matrix *const *jacobians;
    bool balance; /* whether the components may have very different units, which nothing gives */
    /* For a problem without scales, these serve an iterative solver in their place. Both or neither
     * are NULL, and they stay as they are until the next set-up. */
    const double *sizes;          /* of the components */
    const double *residual_sizes; /* of the terms in their equations */
} pt_linearisation;

/* Estimates in floating-point operations for each unknown. They decide when a new set-up pays. */
typedef struct pt_linear_costs {
    double setup; /* without the evaluation of the Jacobians */
    double solve; /* for one right-hand side */
    /* Whether a solve only meets a tolerance, so that even linear equations need Newton's method.
     */
    bool iterative;
} pt_linear_costs;

typedef struct pt_linear_solver pt_linear_solver;

/* Only `open` may allocate, apart from KLU's pivoting. Where a function takes two vectors, they do
 * not overlap. The caller fills in the time of a failed outcome, unless a callback is to blame. */
typedef struct pt_linear_solver_methods {
    const char *name;    /* tells it from the others in a fingerprint */
    size_t size;         /* of the solver's struct, whose first member is a pt_linear_solver */
    bool needs_matrices; /* whether the caller must evaluate the Jacobians for each set-up */

    /* PARATIME_ERR_ARGUMENT, with the reason, if the solver cannot serve this structure. */
    paratime_status (*check)(const pt_linear_structure *structure);
    pt_linear_costs (*costs)(const pt_linear_structure *structure);
    /* Fills in a zeroed solver whose first member is set. */
    paratime_status (*open)(pt_linear_solver *solver);
    /* Frees what the solver holds, however far opening got, but not the solver itself. */
    void (*close)(pt_linear_solver *solver);

    /* Prepares for a new M, as by factorising it. The rest need a set-up that succeeded. */
    pt_outcome (*setup)(pt_linear_solver *solver, const pt_linearisation *at);
    /* Solves M x = b. A failure that is not fatal counts as a failed Newton iteration. */
    pt_outcome (*solve)(pt_linear_solver *solver, const double *b, double *x);
    /* product = J_stage v. May be NULL if `check` accepts single stages only. */
    pt_outcome (*apply_jacobian)(pt_linear_solver *solver, size_t stage, const double *v,
                                 double *product);

    /* Optional. Solves M^T x = b. Without it, the derivative of a step has no transpose. */
    pt_outcome (*solve_transpose)(pt_linear_solver *solver, const double *b, double *x);
    /* Optional. Without it, Newton's method takes the first root that it finds. */
    bool (*determinant_is_positive)(const pt_linear_solver *solver);

    /* Optional, all three or none. They let a solver for one stage also solve the complex system
     * (I - gamma J) x = b. Without them there is no adaptive radau5. */

    /* Called once after `open`, if that system is needed. It too may allocate. */
    paratime_status (*open_complex)(pt_linear_solver *solver);
    /* Follows a `setup` that succeeded, and uses its J. The real M stays valid. */
    pt_outcome (*setup_complex)(pt_linear_solver *solver, pt_complex gamma);
    /* Overwrites b with x. */
    pt_outcome (*solve_complex)(pt_linear_solver *solver, pt_complex *b);
} pt_linear_solver_methods;

/* The first member of each kind of solver. A solver serves one thread at a time. */
struct pt_linear_solver {
    const pt_linear_solver_methods *methods;
    pt_linear_structure structure;
    /* For a solver that calls the user's functions: the pt_system that it works for. Such a solver
     * has its file in problem/, where that type is known. */
    struct pt_system *system;
    /* An iterative solver adds what each solve really cost, and the caller takes it. */
    double counted_flops;
};

/* The structure has passed `methods->check`. On failure `*out` is NULL. */
paratime_status pt_linear_solver_create(pt_linear_solver **out,
                                        const pt_linear_solver_methods *methods,
                                        pt_linear_structure structure, struct pt_system *system);

/* NULL is allowed. */
void pt_linear_solver_destroy(pt_linear_solver *solver);

#endif
