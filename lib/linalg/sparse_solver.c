#include "linalg/sparse_solver.h"

#include "linalg/sparse_lu.h"

typedef struct sparse_solver {
    pt_linear_solver base;
    pt_sparse_lu *lu;                  /* the factors of M */
    pt_sparse_lu *complex_lu;          /* those of the complex system, if it is open */
    const pt_matrix *const *jacobians; /* of the latest set-up */
} sparse_solver;

static paratime_status check(const pt_linear_structure *structure)
{
    return pt_sparse_lu_check(structure->jacobian.pattern, structure->block.stages);
}

/* The counts are scaled so that each takes as long as one of banded LU. A solve then took as long
 * as 12 for each unknown and half of one for each entry of the factors, on grids of 10^3 to 10^4
 * points in one to three dimensions. */
#define UNKNOWN_FLOPS 12.0
#define ENTRY_FLOPS 0.5
/* A set-up also copies each entry twice, and makes the solve that tests it. */
#define SETUP_SOLVES 16.0

static pt_linear_costs costs(const pt_linear_structure *structure)
{
    const pt_pattern *pattern = structure->jacobian.pattern;
    const double stages = (double)structure->block.stages;
    const double solve =
        UNKNOWN_FLOPS + ENTRY_FLOPS * stages * pattern->factor_entries / (double)pattern->order;
    const double factorise = stages * stages * pattern->factor_flops / (double)pattern->order;
    return (pt_linear_costs){.setup = factorise + SETUP_SOLVES * solve, .solve = solve};
}

static paratime_status open_solver(pt_linear_solver *base)
{
    return pt_sparse_lu_create(&((sparse_solver *)base)->lu, base->structure.jacobian.pattern,
                               base->structure.block.stages, false);
}

static void close_solver(pt_linear_solver *base)
{
    pt_sparse_lu_destroy(((sparse_solver *)base)->lu);
    pt_sparse_lu_destroy(((sparse_solver *)base)->complex_lu);
}

static pt_outcome setup(pt_linear_solver *base, const pt_linearisation *at)
{
    sparse_solver *solver = (sparse_solver *)base;
    const pt_stage_block block = base->structure.block;
    solver->jacobians = at->jacobians;
    for (size_t r = 0; r < block.stages; r++) {
        for (size_t s = 0; s < block.stages; s++) {
            const double factor = at->h * block.a[r * block.stride + s];
            pt_sparse_lu_set_block(solver->lu, r, s, r == s ? 1 + at->shift : 0, &factor,
                                   at->jacobians[s]);
        }
    }
    return (pt_outcome){.fault = pt_sparse_lu_factorise(solver->lu)};
}

static pt_outcome solve(pt_linear_solver *base, const double *b, double *x)
{
    pt_sparse_lu_solve(((sparse_solver *)base)->lu, b, x);
    return PT_SUCCESS;
}

static pt_outcome solve_transpose(pt_linear_solver *base, const double *b, double *x)
{
    pt_sparse_lu_solve_transpose(((sparse_solver *)base)->lu, b, x);
    return PT_SUCCESS;
}

static pt_outcome apply_jacobian(pt_linear_solver *base, size_t stage, const double *v,
                                 double *product)
{
    pt_matrix_apply(((sparse_solver *)base)->jacobians[stage], v, product);
    return PT_SUCCESS;
}

static bool determinant_is_positive(const pt_linear_solver *base)
{
    return pt_sparse_lu_determinant_is_positive(((const sparse_solver *)base)->lu);
}

static paratime_status open_complex(pt_linear_solver *base)
{
    return pt_sparse_lu_create(&((sparse_solver *)base)->complex_lu,
                               base->structure.jacobian.pattern, 1, true);
}

static pt_outcome setup_complex(pt_linear_solver *base, pt_complex gamma)
{
    sparse_solver *solver = (sparse_solver *)base;
    pt_sparse_lu_set_block(solver->complex_lu, 0, 0, 1, (const double[]){gamma.re, gamma.im},
                           solver->jacobians[0]);
    return (pt_outcome){.fault = pt_sparse_lu_factorise(solver->complex_lu)};
}

static pt_outcome solve_complex(pt_linear_solver *base, pt_complex *b)
{
    pt_sparse_lu_solve(((sparse_solver *)base)->complex_lu, (double *)b, (double *)b);
    return PT_SUCCESS;
}

const pt_linear_solver_methods pt_sparse_solver = {
    .name = "KLU",
    .size = sizeof(sparse_solver),
    .needs_matrices = true,
    .check = check,
    .costs = costs,
    .open = open_solver,
    .close = close_solver,
    .setup = setup,
    .solve = solve,
    .apply_jacobian = apply_jacobian,
    .solve_transpose = solve_transpose,
    .determinant_is_positive = determinant_is_positive,
    .open_complex = open_complex,
    .setup_complex = setup_complex,
    .solve_complex = solve_complex,
};
