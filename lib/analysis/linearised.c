#include "analysis/linearised.h"

#include "base/vector.h"
#include "linalg/block.h"

static paratime_status open_worker(void *worker, const pt_trajectory *trajectory, void *data)
{
    pt_product_worker *self = worker;
    self->matrices = ((const pt_linearised *)data)->derivatives.matrices;
    PT_NEW(self->scratch, trajectory->dim, "a state");
    if (self->matrices == NULL) {
        PT_TRY(pt_tangent_open(&self->tangents[PT_DF], trajectory->fine, 1, 0));
        PT_TRY(pt_tangent_open(&self->tangents[PT_DG], trajectory->coarse, 1, 0));
    }
    return PARATIME_OK;
}

static void close_worker(void *worker)
{
    pt_product_worker *self = worker;
    pt_tangent_close(&self->tangents[PT_DF]);
    pt_tangent_close(&self->tangents[PT_DG]);
    free(self->scratch);
}

/* product = DF v or DG v over chunk n. A vector that has overflowed is copied unchanged. */
static pt_outcome apply(pt_product_worker *self, const pt_trajectory *trajectory, size_t n,
                        pt_derivative_kind kind, const double *v, double *product)
{
    const size_t dim = trajectory->dim;
    pt_copy(dim, v, product);
    const double length = pt_norm_or_infinity(dim, v);
    if (length == 0 || isinf(length)) {
        return PT_SUCCESS;
    }
    if (self->matrices != NULL) {
        const pt_matrix matrix = pt_dense_view(dim, &self->matrices[(2 * n + kind) * dim * dim]);
        pt_matrix_apply(&matrix, v, product);
        return PT_SUCCESS;
    }
    const pt_operator *derivative = pt_trajectory_derivative(trajectory, n, &self->tangents[kind]);
    return derivative->apply(derivative->data, product, 1);
}

paratime_status pt_linearised_open(pt_linearised *model, pt_trajectory *trajectory)
{
    model->trajectory = trajectory;
    model->derivatives.for_forecast = true;
    PT_TRY(pt_trajectory_coarse_pass(trajectory));
    PT_TRY(pt_derivatives_compute(&model->derivatives, trajectory));
    PT_NEW(model->changes, (trajectory->chunks + 1) * trajectory->dim, "the linearised iterate");
    PT_NEW(model->sources, trajectory->chunks * trajectory->dim, "the linearised iterate");
    return open_worker(&model->serial, trajectory, model);
}

void pt_linearised_close(pt_linearised *model)
{
    close_worker(&model->serial);
    pt_derivatives_free(&model->derivatives);
    free(model->changes);
    free(model->sources);
}

double pt_linearised_distance(const pt_linearised *model, const double *v, const double *origin)
{
    const pt_norm scaled = {.scales = model->trajectory->norm.scales};
    double size = INFINITY;
    if (pt_all_finite(model->trajectory->dim, v)) {
        /* Only a norm callback can fail. */
        (void)pt_norm_distance(&scaled, model->trajectory->dim, v, origin, model->serial.scratch,
                               &size);
    }
    return size;
}

paratime_status pt_linearised_propagate(pt_linearised *model, size_t n, pt_derivative_kind kind,
                                        double factor, const double *addition)
{
    pt_trajectory *trajectory = model->trajectory;
    double *next = pt_linearised_change(model, n + 1);
    const pt_outcome outcome =
        apply(&model->serial, trajectory, n, kind, pt_linearised_change(model, n), next);
    pt_add_multiple(trajectory->dim, factor, addition, next);
    pt_divide(trajectory->dim, model->w, next);
    return pt_trajectory_status(trajectory, outcome, "differentiating", n);
}

static pt_outcome find_source(void *worker, const pt_trajectory *trajectory, size_t n, void *data)
{
    pt_product_worker *self = worker;
    const double *change = pt_linearised_change(data, n);
    double *source = pt_linearised_source(data, n);
    pt_outcome outcome = apply(self, trajectory, n, PT_DF, change, source);
    if (pt_succeeded(outcome)) {
        outcome = apply(self, trajectory, n, PT_DG, change, self->scratch);
        pt_add_multiple(trajectory->dim, -1, self->scratch, source);
    }
    return outcome;
}

paratime_status pt_linearised_find_sources(pt_linearised *model)
{
    static const pt_chunk_task task = {"differentiating", sizeof(pt_product_worker), open_worker,
                                       find_source, close_worker};
    return pt_trajectory_for_each_chunk(model->trajectory, &task, model);
}

void pt_linearised_add_noise(pt_linearised *model, uint64_t seed, double size, double *v)
{
    const pt_trajectory *trajectory = model->trajectory;
    double *noise = model->serial.scratch;
    pt_fill_random(seed, trajectory->dim, noise);
    const double factor = size / pt_euclidean_norm(trajectory->dim, noise);
    for (size_t i = 0; i < trajectory->dim; i++) {
        v[i] +=
            factor * noise[i] * (trajectory->norm.scales != NULL ? trajectory->norm.scales[i] : 1);
    }
}
