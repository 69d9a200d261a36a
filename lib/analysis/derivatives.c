#include "analysis/derivatives.h"

#include "base/vector.h"
#include "linalg/operator_norm.h"

enum {
    /* The most values in the matrices that are kept: 128 MiB. */
    MAX_KEPT = 1 << 24
};

typedef struct derivative_worker {
    pt_tangent fine, coarse;     /* DF and DG */
    pt_norm_estimator estimator; /* finds their norms */
} derivative_worker;

static bool forms_matrices(const pt_trajectory *trajectory)
{
    return pt_tangent_prefers_matrix(trajectory->fine) ||
           pt_tangent_prefers_matrix(trajectory->coarse);
}

static paratime_status open_worker(void *worker, const pt_trajectory *trajectory, void *data)
{
    derivative_worker *self = worker;
    const pt_derivatives *derivatives = data;
    const bool dense = forms_matrices(trajectory);
    const size_t columns = dense ? trajectory->dim : 1;
    const double length = dense ? 0 : pt_trajectory_longest_chunk(trajectory);
    PT_TRY(
        pt_norm_estimator_open(&self->estimator, trajectory->dim, trajectory->norm.scales, dense));
    PT_TRY(pt_tangent_open(&self->fine, trajectory->fine, columns, length));
    return derivatives->fine_only
               ? PARATIME_OK
               : pt_tangent_open(&self->coarse, trajectory->coarse, columns, length);
}

static void close_worker(void *worker)
{
    derivative_worker *self = worker;
    pt_tangent_close(&self->fine);
    pt_tangent_close(&self->coarse);
    pt_norm_estimator_close(&self->estimator);
}

/* Stores chunk n's matrices, which the estimator has just formed, and its defect. */
static pt_outcome store_chunk(derivative_worker *self, const pt_trajectory *trajectory, size_t n,
                              pt_derivatives *derivatives)
{
    const size_t dim = trajectory->dim;
    if (derivatives->matrices != NULL) {
        pt_copy(dim * dim, self->estimator.first, &derivatives->matrices[2 * n * dim * dim]);
        pt_copy(dim * dim, self->estimator.second, &derivatives->matrices[(2 * n + 1) * dim * dim]);
    }
    pt_job job = pt_trajectory_job(trajectory, n, &derivatives->defects[n * dim]);
    pt_stepper_advance(self->fine.stepper, &job);
    pt_add_multiple(dim, -1, pt_trajectory_state(trajectory, n + 1), job.end);
    return job.outcome;
}

static pt_outcome differentiate_chunk(void *worker, const pt_trajectory *trajectory, size_t n,
                                      void *data)
{
    derivative_worker *self = worker;
    pt_derivatives *derivatives = data;
    pt_chunk_norms *norms = &derivatives->chunks[n];
    const pt_outcome outcome = pt_operator_norms(
        &self->estimator, pt_trajectory_derivative(trajectory, n, &self->fine),
        derivatives->fine_only ? NULL : pt_trajectory_derivative(trajectory, n, &self->coarse),
        &norms->fine_norm, &norms->coarse_norm, &norms->mismatch);
    return derivatives->keeps_matrices && pt_succeeded(outcome)
               ? store_chunk(self, trajectory, n, derivatives)
               : outcome;
}

paratime_status pt_derivatives_compute(pt_derivatives *derivatives, pt_trajectory *trajectory)
{
    static const pt_chunk_task task = {"differentiating", sizeof(derivative_worker), open_worker,
                                       differentiate_chunk, close_worker};
    const size_t values = trajectory->chunks * trajectory->dim;
    PT_NEW(derivatives->chunks, trajectory->chunks, "the norms of the chunks");
    if (derivatives->keeps_matrices) {
        PT_NEW(derivatives->defects, values, "the defects of the coarse pass");
    }
    if (derivatives->keeps_matrices && forms_matrices(trajectory) &&
        pt_size_product(values, 2 * trajectory->dim) <= MAX_KEPT) {
        PT_NEW(derivatives->matrices, values * 2 * trajectory->dim,
               "the derivatives of the chunks");
    }
    PT_TRY(pt_trajectory_for_each_chunk(trajectory, &task, derivatives));
    pt_chunk_norms *overall = &derivatives->overall;
    for (size_t n = 0; n < trajectory->chunks; n++) {
        overall->fine_norm = fmax(overall->fine_norm, derivatives->chunks[n].fine_norm);
        overall->coarse_norm = fmax(overall->coarse_norm, derivatives->chunks[n].coarse_norm);
        overall->mismatch = fmax(overall->mismatch, derivatives->chunks[n].mismatch);
    }
    return PARATIME_OK;
}

void pt_derivatives_free(pt_derivatives *derivatives)
{
    free(derivatives->chunks);
    free(derivatives->defects);
    free(derivatives->matrices);
}
