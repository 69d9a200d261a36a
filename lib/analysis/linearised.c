#include "analysis/linearised.h"

#include "linalg/directions.h"

static paratime_status open_applier(void *worker, const pt_study *study, void *data)
{
    pt_applier *self = worker;
    self->matrices = ((const pt_linearised *)data)->survey.matrices;
    PT_NEW(self->scratch, study->dim, "a state");
    if (self->matrices == NULL) {
        PT_TRY(pt_tangent_open(&self->tangents[PT_FINE], study->fine, 1, 0));
        PT_TRY(pt_tangent_open(&self->tangents[PT_COARSE], study->coarse, 1, 0));
    }
    return PARATIME_OK;
}

static void close_applier(void *worker)
{
    pt_applier *self = worker;
    pt_tangent_close(&self->tangents[PT_FINE]);
    pt_tangent_close(&self->tangents[PT_COARSE]);
    free(self->scratch);
}

/* A vector that has overflowed stays as it is. */
static pt_outcome apply(pt_applier *self, const pt_study *study, size_t n, pt_map map,
                        const double *v, double *product)
{
    const size_t dim = study->dim;
    pt_copy(dim, v, product);
    const double length = pt_length(dim, v);
    if (length == 0 || isinf(length)) {
        return PT_SUCCESS;
    }
    if (self->matrices != NULL) {
        const pt_matrix matrix = pt_dense_view(dim, &self->matrices[(2 * n + map) * dim * dim]);
        pt_matrix_apply(&matrix, v, product);
        return PT_SUCCESS;
    }
    const pt_operator *derivative = pt_study_aim(study, n, &self->tangents[map]);
    return derivative->apply(derivative->data, product, 1);
}

paratime_status pt_linearised_open(pt_linearised *model, pt_study *study)
{
    model->study = study;
    model->survey.keeps = true;
    PT_TRY(pt_study_pass(study));
    PT_TRY(pt_survey_take(&model->survey, study));
    PT_NEW(model->changes, (study->chunks + 1) * study->dim, "the linearised iterate");
    PT_NEW(model->sources, study->chunks * study->dim, "the linearised iterate");
    return open_applier(&model->serial, study, model);
}

void pt_linearised_close(pt_linearised *model)
{
    close_applier(&model->serial);
    pt_survey_free(&model->survey);
    free(model->changes);
    free(model->sources);
}

double pt_linearised_distance(const pt_linearised *model, const double *v, const double *origin)
{
    const pt_norm scaled = {.scales = model->study->norm.scales};
    double size = INFINITY;
    if (pt_all_finite(model->study->dim, v)) {
        /* Only a norm callback can fail. */
        (void)pt_norm_distance(&scaled, model->study->dim, v, origin, model->serial.scratch, &size);
    }
    return size;
}

paratime_status pt_linearised_carry(pt_linearised *model, size_t n, pt_map map, double factor,
                                    const double *addition)
{
    pt_study *study = model->study;
    double *next = pt_linearised_change(model, n + 1);
    const pt_outcome outcome =
        apply(&model->serial, study, n, map, pt_linearised_change(model, n), next);
    pt_add_multiple(study->dim, factor, addition, next);
    pt_divide(study->dim, model->w, next);
    return pt_study_status(study, outcome, "differentiating", n);
}

static pt_outcome find_source(void *worker, const pt_study *study, size_t n, void *data)
{
    pt_applier *self = worker;
    const double *change = pt_linearised_change(data, n);
    double *source = pt_linearised_source(data, n);
    pt_outcome outcome = apply(self, study, n, PT_FINE, change, source);
    if (pt_succeeded(outcome)) {
        outcome = apply(self, study, n, PT_COARSE, change, self->scratch);
        pt_add_multiple(study->dim, -1, self->scratch, source);
    }
    return outcome;
}

paratime_status pt_linearised_find_sources(pt_linearised *model)
{
    static const pt_errand errand = {"differentiating", sizeof(pt_applier), open_applier,
                                     find_source, close_applier};
    return pt_study_visit(model->study, &errand, model);
}

void pt_linearised_disturb(pt_linearised *model, uint64_t seed, double size, double *v)
{
    const pt_study *study = model->study;
    double *noise = model->serial.scratch;
    pt_scatter(seed, study->dim, noise);
    const double factor = size / pt_euclidean_norm(study->dim, noise);
    for (size_t i = 0; i < study->dim; i++) {
        v[i] += factor * noise[i] * (study->norm.scales != NULL ? study->norm.scales[i] : 1);
    }
}
