/* The matrix orders the unknowns by component and then by stage, which keeps a band narrow. Vectors
 * are reordered to match on the way in and out.
 *
 * Partial pivoting compares entries of different rows, which means nothing if they have very
 * different units. So a matrix that is far from balanced is factorised as U^-1 M U. */
#include "linalg/lu_solver.h"

#include "base/vector.h"
#include "linalg/balance.h"
#include "linalg/complex_lu.h"
#include "linalg/lu.h"

typedef struct lu_solver {
    pt_linear_solver base;
    pt_lu lu;                          /* the factors of M */
    const pt_matrix *const *jacobians; /* of the latest set-up */
    double *reordered;                 /* a vector in the matrix's order */
    pt_complex_lu complex_lu;          /* the factors of the complex system, if it is open */
    double *units;                     /* the diagonal of U, for each component */
    bool has_units;                    /* whether any of them is not 1 */
} lu_solver;

static pt_shape matrix_shape(const pt_linear_structure *structure)
{
    const pt_shape *jacobian = &structure->jacobian;
    const size_t stages = structure->block.stages;
    const size_t order = pt_size_product(jacobian->order, stages);
    if (!jacobian->banded) {
        return pt_dense_shape(order);
    }
    return (pt_shape){.order = order,
                      .banded = true,
                      .lower = (jacobian->lower + 1) * stages - 1,
                      .upper = (jacobian->upper + 1) * stages - 1};
}

static paratime_status check(const pt_linear_structure *structure)
{
    const pt_shape shape = matrix_shape(structure);
    return pt_shape_check(&shape);
}

static pt_linear_costs costs(const pt_linear_structure *structure)
{
    const pt_shape shape = matrix_shape(structure);
    const double width = (double)pt_shape_width(&shape);
    const double elimination = width * (double)shape.lower / (shape.banded ? 1 : 3);
    return (pt_linear_costs){.setup = 2 * width + elimination, .solve = width};
}

static paratime_status open_solver(pt_linear_solver *base)
{
    lu_solver *solver = (lu_solver *)base;
    const pt_shape shape = matrix_shape(&base->structure);
    PT_TRY(pt_lu_open(&solver->lu, shape));
    PT_NEW(solver->units, base->structure.jacobian.order, "implicit stages");
    if (base->structure.block.stages > 1) {
        PT_NEW(solver->reordered, shape.order, "implicit stages");
    }
    return PARATIME_OK;
}

static void close_solver(pt_linear_solver *base)
{
    lu_solver *solver = (lu_solver *)base;
    pt_lu_close(&solver->lu);
    pt_complex_lu_close(&solver->complex_lu);
    free(solver->reordered);
    free(solver->units);
}

/* Writes the columns of M that belong to stage s. */
static void assemble(lu_solver *solver, const pt_linearisation *at, size_t s)
{
    const pt_stage_block block = solver->base.structure.block;
    const pt_matrix *jacobian = at->jacobians[s];
    for (size_t j = 0; j < jacobian->shape.order; j++) {
        const pt_range rows = pt_shape_column(&jacobian->shape, j);
        double *column = pt_matrix_at(&solver->lu.matrix, 0, j * block.stages + s);
        for (size_t r = 0; r < block.stages; r++) {
            const double factor = -(at->h * block.a[r * block.stride + s]);
            for (size_t i = rows.first; i < rows.end; i++) {
                column[i * block.stages + r] = factor * *pt_matrix_at(jacobian, i, j);
            }
        }
        column[j * block.stages + s] += 1 + at->shift;
    }
}

static void balance(lu_solver *solver, const pt_linearisation *at)
{
    const size_t stages = solver->base.structure.block.stages;
    pt_copy_strided(solver->base.structure.jacobian.order, &(double){1}, 0, solver->units, 1);
    solver->has_units = false;
    for (size_t s = 0; at->balance && s < stages; s++) {
        solver->has_units |= pt_balance(at->jacobians[s], at->h, solver->units);
    }
    for (size_t j = 0; solver->has_units && j < solver->lu.shape.order; j++) {
        const pt_range rows = pt_shape_column(&solver->lu.shape, j);
        for (size_t i = rows.first; i < rows.end; i++) {
            *pt_matrix_at(&solver->lu.matrix, i, j) *=
                solver->units[j / stages] / solver->units[i / stages];
        }
    }
}

static pt_outcome setup(pt_linear_solver *base, const pt_linearisation *at)
{
    lu_solver *solver = (lu_solver *)base;
    solver->jacobians = at->jacobians;
    pt_matrix_clear(&solver->lu.matrix);
    for (size_t s = 0; s < base->structure.block.stages; s++) {
        assemble(solver, at, s);
    }
    balance(solver, at);
    return (pt_outcome){.fault = pt_lu_factorise(&solver->lu) ? PT_FAULT_NONE : PT_FAULT_SINGULAR};
}

static void transpose(size_t rows, size_t columns, const double *from, double *to)
{
    for (size_t i = 0; i < rows; i++) {
        pt_copy_strided(columns, &from[i * columns], 1, &to[i], rows);
    }
}

/* Multiplies or divides a vector in the matrix's order by U. */
static void apply_units(const lu_solver *solver, bool divide, double *v)
{
    const size_t stages = solver->base.structure.block.stages;
    for (size_t i = 0; i < solver->base.structure.jacobian.order; i++) {
        pt_divide(stages, divide ? solver->units[i] : 1 / solver->units[i], &v[i * stages]);
    }
}

static inline void solve_in_place(const lu_solver *solver, bool transposed, double *v)
{
    if (solver->has_units) {
        apply_units(solver, !transposed, v);
    }
    (transposed ? pt_lu_solve_transpose : pt_lu_solve)(&solver->lu, v);
    if (solver->has_units) {
        apply_units(solver, transposed, v);
    }
}

static inline pt_outcome substitute(lu_solver *solver, bool transposed, const double *b, double *x)
{
    const size_t stages = solver->base.structure.block.stages;
    const size_t dim = solver->base.structure.jacobian.order;
    if (stages == 1) {
        pt_copy(dim, b, x);
        solve_in_place(solver, transposed, x);
    } else {
        transpose(stages, dim, b, solver->reordered);
        solve_in_place(solver, transposed, solver->reordered);
        transpose(dim, stages, solver->reordered, x);
    }
    return PT_SUCCESS;
}

static pt_outcome solve(pt_linear_solver *base, const double *b, double *x)
{
    return substitute((lu_solver *)base, false, b, x);
}

static pt_outcome solve_transpose(pt_linear_solver *base, const double *b, double *x)
{
    return substitute((lu_solver *)base, true, b, x);
}

static pt_outcome apply_jacobian(pt_linear_solver *base, size_t stage, const double *v,
                                 double *product)
{
    pt_matrix_apply(((lu_solver *)base)->jacobians[stage], v, product);
    return PT_SUCCESS;
}

static bool determinant_is_positive(const pt_linear_solver *base)
{
    return pt_lu_determinant_is_positive(&((const lu_solver *)base)->lu);
}

static paratime_status open_complex(pt_linear_solver *base)
{
    return pt_complex_lu_open(&((lu_solver *)base)->complex_lu, base->structure.jacobian);
}

static pt_outcome setup_complex(pt_linear_solver *base, pt_complex gamma)
{
    lu_solver *solver = (lu_solver *)base;
    const bool regular = pt_complex_lu_factorise(&solver->complex_lu, gamma, solver->jacobians[0]);
    return (pt_outcome){.fault = regular ? PT_FAULT_NONE : PT_FAULT_SINGULAR};
}

static pt_outcome solve_complex(pt_linear_solver *base, pt_complex *b)
{
    pt_complex_lu_solve(&((lu_solver *)base)->complex_lu, b);
    return PT_SUCCESS;
}

const pt_linear_solver_methods pt_lu_solver = {
    .name = "LU",
    .size = sizeof(lu_solver),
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
