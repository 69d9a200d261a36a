#include "analysis/survey.h"

#include "linalg/directions.h"

enum {
    /* The most values in the matrices that are kept: 128 MiB. */
    MAX_KEPT = 1 << 24
};

typedef struct surveyor {
    pt_tangent fine, coarse;
    pt_gauge gauge;
} surveyor;

static bool forms_matrices(const pt_study *study)
{
    return pt_tangent_prefers_matrix(study->fine) || pt_tangent_prefers_matrix(study->coarse);
}

static paratime_status open_surveyor(void *worker, const pt_study *study, void *data)
{
    surveyor *self = worker;
    const pt_survey *survey = data;
    const bool forms = forms_matrices(study);
    const size_t columns = forms ? study->dim : 1;
    const double length = forms ? 0 : pt_study_longest(study);
    PT_TRY(pt_gauge_open(&self->gauge, study->dim, study->norm.scales, forms));
    PT_TRY(pt_tangent_open(&self->fine, study->fine, columns, length));
    return survey->fine_only ? PARATIME_OK
                             : pt_tangent_open(&self->coarse, study->coarse, columns, length);
}

static void close_surveyor(void *worker)
{
    surveyor *self = worker;
    pt_tangent_close(&self->fine);
    pt_tangent_close(&self->coarse);
    pt_gauge_close(&self->gauge);
}

static pt_outcome keep(surveyor *self, const pt_study *study, size_t n, pt_survey *survey)
{
    const size_t dim = study->dim;
    if (survey->matrices != NULL) {
        pt_copy(dim * dim, self->gauge.first, &survey->matrices[2 * n * dim * dim]);
        pt_copy(dim * dim, self->gauge.second, &survey->matrices[(2 * n + 1) * dim * dim]);
    }
    pt_job job = pt_study_job(study, n, &survey->defects[n * dim]);
    pt_stepper_advance(self->fine.stepper, &job);
    pt_add_multiple(dim, -1, pt_study_state(study, n + 1), job.end);
    survey->chunks[n].fine_work = job.work;
    return job.outcome;
}

static pt_outcome survey_chunk(void *worker, const pt_study *study, size_t n, void *data)
{
    surveyor *self = worker;
    pt_survey *survey = data;
    pt_findings *found = &survey->chunks[n];
    const pt_outcome outcome =
        pt_gauge_measure(&self->gauge, pt_study_aim(study, n, &self->fine),
                         survey->fine_only ? NULL : pt_study_aim(study, n, &self->coarse),
                         &found->fine_norm, &found->coarse_norm, &found->mismatch);
    return survey->keeps && pt_succeeded(outcome) ? keep(self, study, n, survey) : outcome;
}

paratime_status pt_survey_take(pt_survey *survey, pt_study *study)
{
    static const pt_errand errand = {"differentiating", sizeof(surveyor), open_surveyor,
                                     survey_chunk, close_surveyor};
    const size_t values = study->chunks * study->dim;
    PT_NEW(survey->chunks, study->chunks, "the norms of the chunks");
    if (survey->keeps) {
        PT_NEW(survey->defects, values, "the defects of the coarse pass");
    }
    if (survey->keeps && forms_matrices(study) &&
        pt_size_product(values, 2 * study->dim) <= MAX_KEPT) {
        PT_NEW(survey->matrices, values * 2 * study->dim, "the derivatives of the chunks");
    }
    PT_TRY(pt_study_visit(study, &errand, survey));
    pt_findings *overall = &survey->overall;
    for (size_t n = 0; n < study->chunks; n++) {
        overall->fine_norm = fmax(overall->fine_norm, survey->chunks[n].fine_norm);
        overall->coarse_norm = fmax(overall->coarse_norm, survey->chunks[n].coarse_norm);
        overall->mismatch = fmax(overall->mismatch, survey->chunks[n].mismatch);
        overall->fine_work += survey->chunks[n].fine_work;
    }
    return PARATIME_OK;
}

void pt_survey_free(pt_survey *survey)
{
    free(survey->chunks);
    free(survey->defects);
    free(survey->matrices);
}
