#include "propagator/tangent/tangent.h"

#include "base/vector.h"
#include "linalg/operator_norm.h"

bool pt_tangent_is_exact(const paratime_propagator *propagator)
{
    if (!pt_propagator_traits(propagator).fixed_step_rk) {
        return false;
    }
    /* An implicit step's derivative uses the Jacobians evaluated for its linear solver, which
     * must be a direct one. */
    const pt_equations *equations = &propagator->problem->equations;
    const pt_linear_solver_methods *solver = equations->linear_solver;
    const pt_linear_structure structure =
        pt_linear_structure_of(equations, (pt_stage_block){.stages = 1});
    return pt_has_jacobian_matrix(equations) &&
           (paratime_tableau_is_explicit(propagator->tableau) ||
            (solver->needs_matrices && !solver->costs(&structure).iterative));
}

/* The Krylov method crosses the chunk dozens of times, and evaluates the Jacobians again each time.
 * So it wins at a moderate dimension only if they are banded or sparse, and therefore cheap. */
bool pt_tangent_prefers_matrix(const paratime_propagator *propagator)
{
    const bool banded =
        pt_tangent_is_exact(propagator) && pt_has_structure(&propagator->problem->equations);
    return propagator->dim <= (banded ? (size_t)PT_MAX_FORMED : (size_t)PT_MAX_DIFFERENCED);
}

static pt_outcome propagate(void *data, const double *u, double *image)
{
    const pt_tangent *tangent = data;
    pt_job job = {.t0 = tangent->t0, .t1 = tangent->t1, .start = u, .end = image};
    if (!pt_all_finite(tangent->dim, u)) {
        return pt_fault_at(PT_FAULT_NONFINITE, job.t0);
    }
    pt_stepper_advance(tangent->stepper, &job);
    return job.outcome;
}

static pt_outcome apply_differences(void *data, double *block, size_t columns)
{
    pt_tangent *tangent = data;
    return pt_differences_apply(&tangent->differences, tangent->start, block, columns);
}

static pt_steps steps_of(const pt_tangent *tangent)
{
    return pt_steps_across(tangent->t0, tangent->t1, tangent->longest_step);
}

/* A component that starts at zero shows its unit only later. So the finite differences of a problem
 * with no scales take their default size from the end of the chunk too. */
static pt_outcome find_default_size(pt_tangent *tangent)
{
    const pt_system *system = &tangent->step.system;
    pt_differencing *how = &tangent->step.how;
    size_t zero = 0;
    while (zero < tangent->dim && tangent->start[zero] != 0) {
        zero++;
    }
    how->min_size = 0;
    if (zero == tangent->dim || system->equations.jacobian != NULL || system->norm.scales != NULL ||
        how->sizes != NULL) {
        return PT_SUCCESS;
    }
    const pt_outcome outcome = propagate(tangent, tangent->start, tangent->u);
    how->min_size = pt_succeeded(outcome) ? pt_default_size(tangent->dim, tangent->u) : 0;
    return outcome;
}

static pt_outcome apply_steps(void *data, double *block, size_t columns)
{
    pt_tangent *tangent = data;
    const pt_steps steps = steps_of(tangent);
    pt_outcome outcome = find_default_size(tangent);
    pt_copy(tangent->dim, tangent->start, tangent->u);
    for (size_t i = 0; i < steps.count && pt_succeeded(outcome); i++) {
        outcome = pt_linear_step_take(&tangent->step, &steps, i, tangent->u);
        if (pt_succeeded(outcome)) {
            outcome = pt_linear_step_apply(&tangent->step, block, columns);
        }
    }
    return outcome;
}

/* Advances from `start`, the state before the first step of `range`, and stores the state before
 * every `spacing`-th step of the range. */
static pt_outcome store_starts(pt_tangent *tangent, const double *start, pt_range range,
                               size_t spacing, double *stored)
{
    const pt_steps steps = steps_of(tangent);
    const size_t last = (range.end - range.first - 1) / spacing * spacing;
    pt_outcome outcome = PT_SUCCESS;
    pt_copy(tangent->dim, start, tangent->u);
    for (size_t i = 0; i <= last && pt_succeeded(outcome); i++) {
        if (i % spacing == 0) {
            pt_copy(tangent->dim, tangent->u, &stored[i / spacing * tangent->dim]);
        }
        if (i < last) {
            outcome = pt_linear_step_take(&tangent->step, &steps, range.first + i, tangent->u);
        }
    }
    return outcome;
}

static pt_outcome apply_steps_transposed(void *data, double *v)
{
    pt_tangent *tangent = data;
    const pt_steps steps = steps_of(tangent);
    const size_t interval = tangent->interval;
    pt_outcome outcome = find_default_size(tangent);
    if (pt_succeeded(outcome)) {
        outcome = store_starts(tangent, tangent->start, (pt_range){0, steps.count}, interval,
                               tangent->checkpoints);
    }
    for (size_t i = steps.count; i-- > 0 && pt_succeeded(outcome);) {
        if (i + 1 == steps.count || (i + 1) % interval == 0) {
            outcome = store_starts(tangent, &tangent->checkpoints[i / interval * tangent->dim],
                                   (pt_range){i - i % interval, i + 1}, 1, tangent->starts);
        }
        if (pt_succeeded(outcome)) {
            outcome = pt_linear_step_take(&tangent->step, &steps, i,
                                          &tangent->starts[i % interval * tangent->dim]);
        }
        if (pt_succeeded(outcome)) {
            outcome = pt_linear_step_apply_transpose(&tangent->step, v);
        }
    }
    return outcome;
}

static paratime_status open_transpose(pt_tangent *tangent, double length)
{
    tangent->interval = (size_t)sqrt(length / tangent->longest_step + 1) + 1;
    const size_t size = pt_size_product(tangent->interval, tangent->dim);
    PT_NEW(tangent->checkpoints, size, "the checkpoints of a chunk");
    PT_NEW(tangent->starts, size, "the checkpoints of a chunk");
    tangent->map.apply_transpose = apply_steps_transposed;
    return PARATIME_OK;
}

paratime_status pt_tangent_open(pt_tangent *tangent, const paratime_propagator *propagator,
                                size_t columns, double length)
{
    tangent->dim = propagator->dim;
    PT_TRY(pt_stepper_create(&tangent->stepper, propagator, (pt_stepping){.lanes = 1}));
    if (!pt_tangent_is_exact(propagator)) {
        tangent->map = (pt_operator){.apply = apply_differences, .data = tangent};
        tangent->differences =
            (pt_differences){.evaluate = propagate, .data = tangent, .is_map = true};
        return pt_differences_open(&tangent->differences, tangent->dim,
                                   pt_propagator_norm(propagator));
    }
    tangent->map = (pt_operator){.apply = apply_steps, .data = tangent};
    tangent->longest_step = pt_propagator_traits(propagator).step;
    PT_NEW(tangent->u, tangent->dim, "a state");
    PT_TRY(pt_linear_step_open(&tangent->step, propagator, tangent->stepper, columns));
    return length > 0 && pt_linear_step_has_transpose(&tangent->step)
               ? open_transpose(tangent, length)
               : PARATIME_OK;
}

void pt_tangent_close(pt_tangent *tangent)
{
    pt_differences_close(&tangent->differences);
    pt_linear_step_close(&tangent->step);
    pt_stepper_destroy(tangent->stepper);
    free(tangent->u);
    free(tangent->checkpoints);
    free(tangent->starts);
}

void pt_tangent_set_sizes(pt_tangent *tangent, const double *sizes, pt_belief belief)
{
    tangent->differences.sizes = tangent->step.how.sizes = sizes;
    tangent->differences.belief = tangent->step.how.belief = belief;
}

const pt_operator *pt_tangent_at(pt_tangent *tangent, double t0, double t1, const double *start)
{
    tangent->t0 = t0;
    tangent->t1 = t1;
    tangent->start = start;
    return &tangent->map;
}
