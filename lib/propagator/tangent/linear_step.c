/* With Y_i = u + h sum_j a_ij f(Y_j), the step is u + h sum_i b_i f(Y_i). Its derivative has the
 * same form, with J_j dY_j in place of f(Y_j). */
#include "propagator/tangent/linear_step.h"

#include "base/vector.h"
#include "linalg/block.h"
#include "propagator/tableau.h"

static paratime_status open_implicit(pt_linear_step *step)
{
    const size_t stages = step->tableau->stages;
    const size_t size = stages * step->dim;
    const pt_stage_block block = {.stages = stages, .a = step->tableau->a, .stride = stages};
    PT_NEW(step->times, stages + 3 * size, "the stages");
    step->base = step->times + stages;
    step->b = step->base + size;
    step->x = step->b + size;
    PT_TRY(pt_stages_check(&step->system.equations, block));
    PT_TRY(pt_newton_open(&step->newton, &step->system, block, (pt_tolerances){0},
                          step->stepper->stepping.cancel));
    step->jacobians = step->newton.stages.jacobians;
    step->newton.stages.times = step->times;
    step->newton.stages.base = step->base;
    return PARATIME_OK;
}

paratime_status pt_linear_step_open(pt_linear_step *step, const paratime_propagator *propagator,
                                    pt_stepper *stepper, size_t columns)
{
    const size_t stages = propagator->tableau->stages;
    const size_t block_size = pt_size_product(propagator->dim, columns);
    step->tableau = propagator->tableau;
    step->dim = propagator->dim;
    PT_TRY(pt_system_open(&step->system, propagator->problem, &step->counts));
    PT_NEW(step->values, pt_size_product(stages, step->dim), "the stages");
    PT_NEW(step->slopes, stages * step->dim, "the stages");
    PT_NEW(step->block, block_size, "the derivatives of the stages");
    PT_NEW(step->slope_blocks, pt_size_product(stages, block_size),
           "the derivatives of the stages");
    if (!paratime_tableau_is_explicit(step->tableau)) {
        step->stepper = stepper;
        return open_implicit(step);
    }
    PT_NEW(step->jacobians, stages, "the Jacobians of the stages");
    for (size_t i = 0; i < stages; i++) {
        PT_TRY(pt_jacobian_open(&step->jacobians[i], &step->system));
    }
    return PARATIME_OK;
}

void pt_linear_step_close(pt_linear_step *step)
{
    if (step->stepper == NULL && step->jacobians != NULL) {
        for (size_t i = 0; i < step->tableau->stages; i++) {
            pt_jacobian_close(&step->jacobians[i]);
        }
        free(step->jacobians);
    }
    pt_newton_close(&step->newton);
    pt_system_close(&step->system);
    free(step->values);
    free(step->slopes);
    free(step->block);
    free(step->slope_blocks);
    free(step->times);
}

/* sum += h sum_{j<count} weights_j terms_j, for terms of `size` values. */
static void add_stages(const pt_linear_step *step, const double *weights, size_t count,
                       const double *terms, size_t size, double *sum)
{
    for (size_t j = 0; j < count; j++) {
        if (weights[j] != 0) {
            pt_add_multiple(size, step->h * weights[j], &terms[j * size], sum);
        }
    }
}

static const double *row_of(const pt_linear_step *step, size_t i)
{
    return &step->tableau->a[i * step->tableau->stages];
}

static pt_outcome evaluate_stage(pt_linear_step *step, const pt_steps *steps, size_t index,
                                 size_t i)
{
    const double t = pt_stage_time(steps, index, step->tableau->c[i]);
    const double *value = &step->values[i * step->dim];
    double *slope = &step->slopes[i * step->dim];
    const int code = pt_system_rhs(&step->system, t, value, slope);
    if (code != 0) {
        return pt_callback_outcome(PT_CALLBACK_RHS, code, t, step->dim, value);
    }
    step->jacobians[i].how = step->how;
    return pt_jacobian_update(&step->jacobians[i], t, value, slope);
}

static pt_outcome take_explicit(pt_linear_step *step, const pt_steps *steps, size_t index,
                                double *u)
{
    for (size_t i = 0; i < step->tableau->stages; i++) {
        double *value = &step->values[i * step->dim];
        pt_copy(step->dim, u, value);
        add_stages(step, row_of(step, i), i, step->slopes, step->dim, value);
        const pt_outcome outcome = evaluate_stage(step, steps, index, i);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    add_stages(step, step->tableau->b, step->tableau->stages, step->slopes, step->dim, u);
    return PT_SUCCESS;
}

/* Sets up the stage equations. The initial guess for the stages lies on the straight line from `u`
 * to the result of the propagator's own step. */
static pt_outcome guess_stages(pt_linear_step *step, const pt_steps *steps, size_t index,
                               const double *u)
{
    double *change = step->block;
    pt_job job = {.t0 = pt_step_time(steps, index),
                  .t1 = pt_step_time(steps, index + 1),
                  .start = u,
                  .end = change};
    pt_copy(step->dim, u, change);
    if (job.t0 != job.t1) {
        pt_stepper_advance(step->stepper, &job);
    }
    pt_add_multiple(step->dim, -1, u, change);
    for (size_t i = 0; i < step->tableau->stages; i++) {
        step->times[i] = pt_stage_time(steps, index, step->tableau->c[i]);
        pt_copy(step->dim, u, &step->base[i * step->dim]);
        pt_copy(step->dim, u, &step->values[i * step->dim]);
        pt_add_multiple(step->dim, step->tableau->c[i], change, &step->values[i * step->dim]);
    }
    return job.outcome;
}

static pt_outcome take_implicit(pt_linear_step *step, const pt_steps *steps, size_t index,
                                double *u)
{
    pt_newton *newton = &step->newton;
    pt_outcome outcome = guess_stages(step, steps, index, u);
    newton->stages.h = step->h;
    /* The transpose retakes steps out of order, so none may depend on the one before. */
    pt_newton_reset(newton);
    if (pt_succeeded(outcome)) {
        outcome = pt_newton_solve(newton, &(pt_newton_starts){step->values, step->base, u});
    }
    if (pt_succeeded(outcome)) {
        outcome = pt_newton_slopes(newton, step->slopes);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < step->tableau->stages; i++) {
        pt_add_multiple(step->dim, step->tableau->b[i], &step->slopes[i * step->dim], u);
    }
    /* Newton's method may have used old Jacobians, but the derivative needs those at the root. */
    for (size_t i = 0; i < newton->stages.size; i++) {
        step->values[i] = pt_newton_solution(newton, i);
    }
    return pt_stages_linearise(&newton->stages, step->values, NULL, step->how, 0);
}

pt_outcome pt_linear_step_take(pt_linear_step *step, const pt_steps *steps, size_t index, double *u)
{
    step->h = step->how.step = steps->h;
    step->how.span = steps->t1 - steps->t0;
    const pt_outcome outcome = step->stepper != NULL ? take_implicit(step, steps, index, u)
                                                     : take_explicit(step, steps, index, u);
    return pt_succeeded(outcome) && !pt_all_finite(step->dim, u)
               ? pt_fault_at(PT_FAULT_NONFINITE, pt_step_time(steps, index + 1))
               : outcome;
}

/* Solves the linearised stage equations, and leaves each dY_i in `slope_blocks`. */
static pt_outcome solve_for_stages(pt_linear_step *step, const double *block, size_t columns)
{
    pt_stages *stages = &step->newton.stages;
    for (size_t column = 0; column < columns; column++) {
        for (size_t i = 0; i < step->tableau->stages; i++) {
            pt_copy_strided(step->dim, block + column, columns, &step->b[i * step->dim], 1);
        }
        const pt_outcome outcome = pt_stages_solve(stages, step->b, step->x);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        pt_copy_strided(stages->size, step->x, 1, step->slope_blocks + column, columns);
    }
    return PT_SUCCESS;
}

pt_outcome pt_linear_step_apply(pt_linear_step *step, double *block, size_t columns)
{
    const size_t size = step->dim * columns;
    const pt_outcome outcome =
        step->stepper != NULL ? solve_for_stages(step, block, columns) : PT_SUCCESS;
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < step->tableau->stages; i++) {
        double *slope = &step->slope_blocks[i * size];
        if (step->stepper != NULL) {
            pt_copy(size, slope, step->block);
        } else {
            pt_copy(size, block, step->block);
            add_stages(step, row_of(step, i), i, step->slope_blocks, size, step->block);
        }
        pt_multiply_block(&step->jacobians[i].matrix, step->block, columns, slope);
    }
    add_stages(step, step->tableau->b, step->tableau->stages, step->slope_blocks, size, block);
    return PT_SUCCESS;
}

bool pt_linear_step_has_transpose(const pt_linear_step *step)
{
    return step->stepper == NULL || step->system.equations.linear_solver->solve_transpose != NULL;
}

/* The product is v + sum_i y_i, where y_i = h J_i^T (b_i v + sum_j a_ji y_j). */
pt_outcome pt_linear_step_apply_transpose(pt_linear_step *step, double *v)
{
    const size_t stages = step->tableau->stages;
    const size_t dim = step->dim;
    double *y = step->slope_blocks;
    for (size_t i = stages; i-- > 0;) {
        memset(step->block, 0, dim * sizeof *step->block);
        add_stages(step, &step->tableau->b[i], 1, v, dim, step->block);
        for (size_t j = i + 1; step->stepper == NULL && j < stages; j++) {
            add_stages(step, &row_of(step, j)[i], 1, &y[j * dim], dim, step->block);
        }
        pt_matrix_apply_transpose(&step->jacobians[i].matrix, step->block, &y[i * dim]);
    }
    if (step->stepper != NULL) {
        const pt_outcome outcome = pt_stages_solve_transpose(&step->newton.stages, y, step->x);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        y = step->x;
    }
    for (size_t i = 0; i < stages; i++) {
        pt_add_multiple(dim, 1, &y[i * dim], v);
    }
    return PT_SUCCESS;
}
