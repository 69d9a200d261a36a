#include "nonlinear/stages.h"

#include "base/vector.h"

/* How many operations of linear algebra take as long as one typical equation of f, and how many
 * such equations the vector operations of an iteration are worth. */
#define FLOPS_PER_EQUATION 8.0
#define ITERATION_OVERHEAD 4.0

/* The matrix orders the unknowns by component and then by stage, which keeps a band narrow. */
static pt_shape matrix_shape(const pt_equations *equations, size_t count)
{
    const size_t order = pt_size_product(equations->dim, count);
    if (!equations->banded) {
        return pt_dense_shape(order);
    }
    return (pt_shape){.order = order,
                      .banded = true,
                      .lower = (equations->lower + 1) * count - 1,
                      .upper = (equations->upper + 1) * count - 1};
}

pt_stage_costs pt_stages_costs(const pt_equations *equations, size_t count)
{
    const pt_shape shape = matrix_shape(equations, count);
    const pt_shape jacobian = pt_jacobian_shape(equations);
    const double order = (double)shape.order;
    const double width = (double)pt_shape_width(&shape);
    const double per_entry = equations->jacobian != NULL ? 1 / FLOPS_PER_EQUATION : 1;
    const double elimination = width * (double)shape.lower / (shape.banded ? 1 : 3);
    return (pt_stage_costs){
        .iteration = order * (1 + ITERATION_OVERHEAD + width / FLOPS_PER_EQUATION),
        .refresh = order * (ITERATION_OVERHEAD + per_entry * (double)pt_shape_width(&jacobian) +
                            (2 * width + elimination) / FLOPS_PER_EQUATION),
    };
}

paratime_status pt_stages_check_size(const pt_equations *equations, size_t count)
{
    const pt_shape shape = matrix_shape(equations, count);
    if (pt_shape_check(&shape) != PARATIME_OK) {
        return PT_FAIL(PARATIME_ERR_ARGUMENT, "Newton's method on %zu x %zu stage values: %s",
                       count, equations->dim, paratime_error_message());
    }
    return PARATIME_OK;
}

paratime_status pt_stages_open(pt_stages *stages, pt_system *system, pt_block block)
{
    stages->system = system;
    stages->block = block;
    stages->dim = system->equations.dim;
    stages->size = block.stages * stages->dim;
    stages->costs = pt_stages_costs(&system->equations, block.stages);
    PT_TRY(pt_lu_open(&stages->lu, matrix_shape(&system->equations, block.stages)));
    PT_NEW(stages->scratch, stages->size, "implicit stages");
    PT_NEW(stages->jacobians, block.stages, "Jacobians");
    for (size_t s = 0; s < block.stages; s++) {
        PT_TRY(pt_jacobian_open(&stages->jacobians[s], system));
        stages->jacobians[s].sizes = stages->scratch;
    }
    return PARATIME_OK;
}

void pt_stages_close(pt_stages *stages)
{
    for (size_t s = 0; stages->jacobians != NULL && s < stages->block.stages; s++) {
        pt_jacobian_close(&stages->jacobians[s]);
    }
    free(stages->jacobians);
    free(stages->scratch);
    pt_lu_close(&stages->lu);
}

static double coefficient(const pt_stages *stages, size_t r, size_t s)
{
    return stages->h * stages->block.a[r * stages->block.stride + s];
}

pt_outcome pt_stages_evaluate(pt_stages *stages, const pt_stage_values *values)
{
    const size_t dim = stages->dim;
    const size_t count = stages->block.stages;
    stages->work += stages->costs.iteration;
    if (!pt_all_finite(stages->size, values->y)) {
        return pt_fault_at(PT_FAULT_NONFINITE, stages->times[0]);
    }
    for (size_t s = 0; s < count; s++) {
        const double *y = values->y + s * dim;
        const int code = pt_system_rhs(stages->system, stages->times[s], y, values->f + s * dim);
        if (code != 0) {
            return pt_callback_outcome(PT_CALLBACK_RHS, code, stages->times[s], dim, y);
        }
    }
    bool finite = true;
    for (size_t r = 0; r < count; r++) {
        for (size_t i = 0; i < dim; i++) {
            /* Difference first: it is exact for a short step. */
            double sum = stages->base[r * dim + i] - values->y[r * dim + i];
            for (size_t s = 0; s < count; s++) {
                sum += coefficient(stages, r, s) * values->f[s * dim + i];
            }
            values->residual[r * dim + i] = sum;
            finite = finite && isfinite(sum);
        }
    }
    return finite ? PT_SUCCESS : pt_fault_at(PT_FAULT_NONFINITE, stages->times[0]);
}

/* Writes the columns that belong to stage s. */
static void assemble(pt_stages *stages, size_t s, double shift)
{
    const size_t count = stages->block.stages;
    const pt_matrix *jacobian = &stages->jacobians[s].matrix;
    for (size_t j = 0; j < stages->dim; j++) {
        const pt_range rows = pt_shape_column(&jacobian->shape, j);
        double *column = pt_matrix_at(&stages->lu.matrix, 0, j * count + s);
        for (size_t i = rows.first; i < rows.end; i++) {
            /* An infinite slope, as of a square root at zero, would pin the iterate there. */
            double *entry = pt_matrix_at(jacobian, i, j);
            if (isinf(*entry)) {
                *entry = 0;
            }
            for (size_t r = 0; r < count; r++) {
                column[i * count + r] = -coefficient(stages, r, s) * *entry;
            }
        }
        column[j * count + s] += 1 + shift;
    }
}

pt_outcome pt_stages_refresh(pt_stages *stages, const double *y, const double *f, double least,
                             double shift)
{
    const size_t dim = stages->dim;
    const bool differences = stages->system->equations.jacobian == NULL;
    for (size_t i = 0; differences && i < dim; i++) {
        stages->scratch[i] = least * pt_system_scale(stages->system, i);
    }
    stages->work += stages->costs.refresh;
    pt_matrix_clear(&stages->lu.matrix);
    for (size_t s = 0; s < stages->block.stages; s++) {
        const int code = pt_jacobian_evaluate(&stages->jacobians[s], stages->times[s], y + s * dim,
                                              f != NULL ? f + s * dim : NULL);
        if (code != 0) {
            return pt_callback_outcome(differences ? PT_CALLBACK_RHS : PT_CALLBACK_JACOBIAN, code,
                                       stages->times[s], dim, y + s * dim);
        }
        assemble(stages, s, shift);
    }
    stages->system->counts->of[PARATIME_COUNT_FACTORISATION]++;
    return pt_lu_factorise(&stages->lu) ? PT_SUCCESS
                                        : pt_fault_at(PT_FAULT_SINGULAR, stages->times[0]);
}

static void transpose(size_t rows, size_t columns, const double *from, double *to)
{
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < columns; j++) {
            to[j * rows + i] = from[i * columns + j];
        }
    }
}

void pt_stages_correct(pt_stages *stages, const pt_stage_values *values)
{
    if (stages->block.stages == 1) {
        pt_copy(stages->size, values->residual, values->correction);
        pt_lu_solve(&stages->lu, values->correction);
        return;
    }
    transpose(stages->block.stages, stages->dim, values->residual, stages->scratch);
    pt_lu_solve(&stages->lu, stages->scratch);
    transpose(stages->dim, stages->block.stages, stages->scratch, values->correction);
}

void pt_stages_slopes(const pt_stages *stages, const pt_stage_values *values, double *slopes)
{
    if (stages->block.stages == 1) {
        for (size_t i = 0; i < stages->size; i++) {
            const double increment = (values->y[i] - stages->base[i]) + values->correction[i];
            slopes[i] = increment / stages->block.a[0];
        }
        return;
    }
    /* This needs no inverse of A, which may be singular. */
    for (size_t s = 0; s < stages->block.stages; s++) {
        pt_matrix_apply(&stages->jacobians[s].matrix, values->correction + s * stages->dim,
                        slopes + s * stages->dim);
    }
    for (size_t i = 0; i < stages->size; i++) {
        slopes[i] = stages->h * (values->f[i] + slopes[i]);
    }
}
