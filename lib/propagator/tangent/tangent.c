#include "propagator/tangent/tangent.h"

#include "linalg/directions.h"

bool pt_tangent_is_exact(const paratime_propagator *propagator)
{
    return pt_propagator_traits(propagator).fixed_step_rk &&
           pt_has_jacobian_matrix(&propagator->problem->equations);
}

/* The iteration crosses the chunk some dozens of times. That pays early only with a band, where a
 * Jacobian costs no more than a direction does. */
bool pt_tangent_prefers_matrix(const paratime_propagator *propagator)
{
    const bool banded = pt_tangent_is_exact(propagator) && propagator->problem->equations.banded;
    return propagator->dim <= (banded ? (size_t)PT_MAX_FORMED : (size_t)PT_MAX_DIFFERENCED);
}

static pt_outcome cross(void *data, const double *u, double *image)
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

static pt_outcome apply_steps(void *data, double *block, size_t columns)
{
    pt_tangent *tangent = data;
    const pt_steps steps = steps_of(tangent);
    pt_copy(tangent->dim, tangent->start, tangent->u);
    for (size_t i = 0; i < steps.count; i++) {
        const pt_outcome outcome = pt_linear_step_take(&tangent->step, &steps, i, tangent->u);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        pt_linear_step_apply(&tangent->step, block, columns);
    }
    return PT_SUCCESS;
}

/* Keeps the starts of steps first, first + spacing, ... below `end`, given the first of them. */
static pt_outcome keep_starts(pt_tangent *tangent, const double *start, pt_range range,
                              size_t spacing, double *kept)
{
    const pt_steps steps = steps_of(tangent);
    const size_t last = (range.end - range.first - 1) / spacing * spacing;
    pt_outcome outcome = PT_SUCCESS;
    pt_copy(tangent->dim, start, tangent->u);
    for (size_t i = 0; i <= last && pt_succeeded(outcome); i++) {
        if (i % spacing == 0) {
            pt_copy(tangent->dim, tangent->u, &kept[i / spacing * tangent->dim]);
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
    const size_t stretch = tangent->stretch;
    pt_outcome outcome = keep_starts(tangent, tangent->start, (pt_range){0, steps.count}, stretch,
                                     tangent->checkpoints);
    for (size_t i = steps.count; i-- > 0 && pt_succeeded(outcome);) {
        if (i + 1 == steps.count || (i + 1) % stretch == 0) {
            outcome = keep_starts(tangent, &tangent->checkpoints[i / stretch * tangent->dim],
                                  (pt_range){i - i % stretch, i + 1}, 1, tangent->starts);
        }
        if (pt_succeeded(outcome)) {
            outcome = pt_linear_step_take(&tangent->step, &steps, i,
                                          &tangent->starts[i % stretch * tangent->dim]);
        }
        if (pt_succeeded(outcome)) {
            pt_linear_step_apply_transpose(&tangent->step, v);
        }
    }
    return outcome;
}

static paratime_status open_transpose(pt_tangent *tangent, double length)
{
    tangent->stretch = (size_t)sqrt(length / tangent->longest_step + 1) + 1;
    const size_t size = pt_size_product(tangent->stretch, tangent->dim);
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
        tangent->differences = (pt_differences){.evaluate = cross, .data = tangent};
        return pt_differences_open(&tangent->differences, tangent->dim,
                                   pt_propagator_norm(propagator));
    }
    tangent->map = (pt_operator){.apply = apply_steps, .data = tangent};
    tangent->longest_step = pt_propagator_traits(propagator).step;
    PT_NEW(tangent->u, tangent->dim, "a state");
    PT_TRY(pt_linear_step_open(&tangent->step, propagator, tangent->stepper, columns));
    return length > 0 ? open_transpose(tangent, length) : PARATIME_OK;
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

const pt_operator *pt_tangent_at(pt_tangent *tangent, double t0, double t1, const double *start)
{
    tangent->t0 = t0;
    tangent->t1 = t1;
    tangent->start = start;
    return &tangent->map;
}
