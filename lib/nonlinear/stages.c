#include "nonlinear/stages.h"

#include "base/vector.h"

/* The vector operations of an iteration, in equations, for each unknown. */
#define ITERATION_OVERHEAD 4.0
/* GMRES, a Fourier transform or multigrid spreads the error of large components over the small
 * ones. The last correction is about the rounding of the largest, and GMRES by default leaves a
 * thousandth of it. This is a few times that. */
#define NORMWISE_RESOLUTION 0x1p-8

pt_stage_costs pt_stages_costs(const pt_equations *equations, pt_stage_block block)
{
    const pt_linear_structure structure = pt_linear_structure_of(equations, block);
    const pt_linear_costs flops = equations->linear_solver->costs(&structure);
    const double unknowns = (double)pt_size_product(equations->dim, block.stages);
    const double matrix = equations->jacobian != NULL
                              ? pt_shape_row_entries(&structure.jacobian) / PT_FLOPS_PER_EQUATION
                              : (double)pt_shape_colours(&structure.jacobian);
    const double jacobian = equations->linear_solver->needs_matrices ? matrix : 0;
    return (pt_stage_costs){
        .iteration = unknowns * (1 + ITERATION_OVERHEAD + flops.solve / PT_FLOPS_PER_EQUATION),
        .one_solve = equations->constant_jacobian && !flops.iterative,
        .guessed = flops.iterative ? unknowns * flops.solve / PT_FLOPS_PER_EQUATION : 0,
        .linearise =
            unknowns * (ITERATION_OVERHEAD + jacobian + flops.setup / PT_FLOPS_PER_EQUATION),
        .setup = unknowns * flops.setup / PT_FLOPS_PER_EQUATION,
    };
}

bool pt_solver_mixes_components(const pt_equations *equations, pt_stage_block block)
{
    return !equations->linear_solver->needs_matrices ||
           pt_stages_costs(equations, block).guessed > 0;
}

paratime_status pt_stages_check(const pt_equations *equations, pt_stage_block block)
{
    const pt_linear_structure structure = pt_linear_structure_of(equations, block);
    if (equations->linear_solver->check(&structure) != PARATIME_OK) {
        return PT_FAIL(PARATIME_ERR_ARGUMENT, "Newton's method on %zu x %zu stage values: %s",
                       block.stages, equations->dim, paratime_error_message());
    }
    return PARATIME_OK;
}

static paratime_status open_jacobians(pt_stages *stages)
{
    PT_NEW(stages->matrices, stages->block.stages, "Jacobians");
    PT_NEW(stages->jacobians, stages->block.stages, "Jacobians");
    for (size_t s = 0; s < stages->block.stages; s++) {
        PT_TRY(pt_jacobian_open(&stages->jacobians[s], stages->system));
        stages->matrices[s] = &stages->jacobians[s].matrix;
    }
    return PARATIME_OK;
}

paratime_status pt_stages_open(pt_stages *stages, pt_system *system, pt_stage_block block)
{
    const pt_equations *equations = &system->equations;
    stages->system = system;
    stages->block = block;
    stages->dim = equations->dim;
    stages->size = block.stages * stages->dim;
    stages->costs = pt_stages_costs(equations, block);
    stages->costs.iteration -= stages->costs.guessed;
    stages->resolution = pt_solver_mixes_components(equations, block) ? NORMWISE_RESOLUTION : 0;
    PT_TRY(pt_linear_solver_create(&stages->solver, equations->linear_solver,
                                   pt_linear_structure_of(equations, block), system));
    return equations->linear_solver->needs_matrices ? open_jacobians(stages) : PARATIME_OK;
}

void pt_stages_close(pt_stages *stages)
{
    pt_linear_solver_destroy(stages->solver);
    for (size_t s = 0; stages->jacobians != NULL && s < stages->block.stages; s++) {
        pt_jacobian_close(&stages->jacobians[s]);
    }
    free(stages->jacobians);
    free(stages->matrices);
}

static double coefficient(const pt_stages *stages, size_t r, size_t s)
{
    return stages->h * stages->block.a[r * stages->block.stride + s];
}

/* The outcome of a residual that is not finite. */
static pt_outcome find_cause(const pt_stages *stages, const pt_stage_values *values)
{
    const size_t dim = stages->dim;
    const size_t s = pt_first_nonfinite(stages->size, values->f) / dim;
    return s == stages->block.stages
               ? pt_fault_at(PT_FAULT_NONFINITE, stages->times[0])
               : pt_output_outcome(PT_CALLBACK_RHS, 0, stages->times[s], dim, values->y + s * dim,
                                   dim, values->f + s * dim);
}

/* Returns whether it is finite. It subtracts first: for a short step the base and y are close, and
 * their difference is exact. */
static bool find_residual(const pt_stages *stages, const pt_stage_values *values)
{
    const size_t dim = stages->dim;
    const size_t count = stages->block.stages;
    if (count == 1 && dim >= PT_SHORT_VECTOR) {
        const double factor = coefficient(stages, 0, 0);
        for (size_t i = 0; i < dim; i++) {
            values->residual[i] = (stages->base[i] - values->y[i]) + factor * values->f[i];
        }
        return pt_all_finite(dim, values->residual);
    }
    bool finite = true;
    for (size_t r = 0; r < count; r++) {
        for (size_t i = 0; i < dim; i++) {
            double sum = stages->base[r * dim + i] - values->y[r * dim + i];
            for (size_t s = 0; s < count; s++) {
                sum += coefficient(stages, r, s) * values->f[s * dim + i];
            }
            values->residual[r * dim + i] = sum;
            finite = finite && isfinite(sum);
        }
    }
    return finite;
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
    return find_residual(stages, values) ? PT_SUCCESS : find_cause(stages, values);
}

static pt_outcome evaluate_jacobians(pt_stages *stages, const double *y, const double *f,
                                     pt_differencing how)
{
    const size_t dim = stages->dim;
    for (size_t s = 0; s < stages->block.stages; s++) {
        stages->jacobians[s].how = how;
        const pt_outcome outcome = pt_jacobian_for_newton(
            &stages->jacobians[s], stages->times[s], y + s * dim, f != NULL ? f + s * dim : NULL);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    return PT_SUCCESS;
}

static pt_outcome explain_singular(const pt_stages *stages, const double *y, pt_outcome outcome)
{
    for (size_t s = 0; stages->jacobians != NULL && s < stages->block.stages; s++) {
        if (outcome.cause == PT_CAUSE_NONE) {
            outcome = pt_jacobian_explain_singular(&stages->jacobians[s], stages->times[s],
                                                   y + s * stages->dim, outcome);
        }
    }
    return outcome;
}

pt_outcome pt_stages_linearise(pt_stages *stages, const double *y, const double *f,
                               pt_differencing how, double shift)
{
    stages->work += stages->costs.linearise;
    stages->factorised_h = 0;
    const pt_outcome outcome =
        stages->jacobians != NULL ? evaluate_jacobians(stages, y, f, how) : PT_SUCCESS;
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    const pt_linearisation at = {stages->h,
                                 shift,
                                 stages->times,
                                 y,
                                 f,
                                 stages->matrices,
                                 .balance = stages->system->norm.scales == NULL,
                                 .sizes = stages->sizes,
                                 .residual_sizes = stages->residual_sizes};
    stages->system->counts->of[PARATIME_COUNT_FACTORISATION]++;
    const pt_outcome set_up =
        pt_stages_timed(stages, stages->solver->methods->setup(stages->solver, &at));
    return set_up.fault == PT_FAULT_SINGULAR ? explain_singular(stages, y, set_up) : set_up;
}

void pt_stages_terms(const pt_stages *stages, const pt_stage_values *values, double *terms)
{
    const size_t dim = stages->dim;
    for (size_t k = 0; k < stages->size; k++) {
        terms[k] = fabs(values->y[k]) + fabs(stages->base[k]);
    }
    for (size_t s = 0; s < stages->block.stages; s++) {
        for (size_t i = 0; i < dim; i++) {
            const pt_line row = pt_matrix_row(stages->matrices[s], i);
            double sum = fabs(values->f[s * dim + i]);
            for (size_t k = row.first; k < row.end; k++) {
                const size_t j = pt_line_index(&row, k);
                sum += fabs(*pt_line_at(&row, k)) * (fabs(values->y[s * dim + j]) + PT_LEAST_SIZE);
            }
            for (size_t r = 0; r < stages->block.stages; r++) {
                terms[r * dim + i] += fabs(coefficient(stages, r, s)) * sum;
            }
        }
    }
}

pt_outcome pt_stages_slopes(pt_stages *stages, const pt_stage_values *values, double *slopes)
{
    if (stages->block.stages == 1) {
        for (size_t i = 0; i < stages->size; i++) {
            const double increment = (values->y[i] - stages->base[i]) + values->correction[i];
            slopes[i] = increment / stages->block.a[0];
        }
        return PT_SUCCESS;
    }
    /* h (f + J correction) needs no inverse of A, which may be singular. */
    for (size_t s = 0; s < stages->block.stages; s++) {
        const pt_outcome outcome = stages->solver->methods->apply_jacobian(
            stages->solver, s, values->correction + s * stages->dim, slopes + s * stages->dim);
        if (!pt_succeeded(outcome)) {
            return pt_stages_timed(stages, outcome);
        }
    }
    for (size_t i = 0; i < stages->size; i++) {
        slopes[i] = stages->h * (values->f[i] + slopes[i]);
    }
    return PT_SUCCESS;
}
