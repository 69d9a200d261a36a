/* The public estimates that read one thing off a study. */
#include <paratime/estimate.h>

#include "analysis/survey.h"
#include "linalg/directions.h"

static paratime_status form_derivative(pt_study *study, pt_tangent *tangent, double **block)
{
    const size_t dim = study->dim;
    PT_NEW(*block, pt_size_product(dim, dim), "the derivative");
    /* Differences look only beside the state, so they would miss a failure at it. */
    PT_TRY(pt_study_pass(study));
    PT_TRY(pt_tangent_open(tangent, study->fine, dim, 0));
    pt_set_identity(dim, *block);
    const pt_operator *map = pt_study_aim(study, 0, tangent);
    PT_TRY(pt_outcome_status(map->apply(map->data, *block, dim), study->caller));
    if (!pt_all_finite(dim * dim, *block)) {
        return PT_FAIL(PARATIME_ERR_NONFINITE, "%s: the derivative is NaN or infinite",
                       study->caller);
    }
    return PARATIME_OK;
}

paratime_status paratime_chunk_derivative(paratime_propagator *propagator, double t0, double t1,
                                          const double *u, double *matrix)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE_POINTER(matrix);
    PT_TRY(pt_check_finite(__func__, "u", propagator->dim, u));
    if (t0 == t1 && isfinite(t0)) {
        pt_set_identity(propagator->dim, matrix);
        return PARATIME_OK;
    }
    pt_study study = {.caller = __func__, .fine = propagator, .coarse = propagator};
    pt_tangent tangent = {0};
    double *block = NULL;
    paratime_status status = pt_study_begin(&study, t0, t1, u, 1, 1);
    if (status == PARATIME_OK) {
        status = form_derivative(&study, &tangent, &block);
    }
    if (status == PARATIME_OK) {
        pt_copy(study.dim * study.dim, block, matrix);
    }
    free(block);
    pt_tangent_close(&tangent);
    pt_study_end(&study);
    return status;
}

static paratime_status pass_over(pt_study *study, double t0, double t1, const double *u0,
                                 size_t chunks)
{
    PT_TRY(pt_study_begin(study, t0, t1, u0, chunks, chunks));
    return pt_study_pass(study);
}

static paratime_status survey_span(pt_study *study, double t0, double t1, const double *u0,
                                   size_t chunks, pt_survey *survey)
{
    PT_TRY(pass_over(study, t0, t1, u0, chunks));
    return pt_survey_take(survey, study);
}

paratime_status paratime_chunk_norms(paratime_propagator *fine, paratime_propagator *coarse,
                                     paratime_pool *pool, double t0, double t1, const double *u0,
                                     size_t chunks, double *fine_norm, double *coarse_norm,
                                     double *mismatch)
{
    PT_REQUIRE_POINTER(fine);
    PT_REQUIRE_POINTER(coarse);
    PT_REQUIRE_POINTER(fine_norm);
    PT_REQUIRE_POINTER(coarse_norm);
    PT_REQUIRE_POINTER(mismatch);
    pt_study study = {.caller = __func__, .fine = fine, .coarse = coarse, .pool = pool};
    pt_survey survey = {0};
    const paratime_status status = survey_span(&study, t0, t1, u0, chunks, &survey);
    if (status == PARATIME_OK) {
        *fine_norm = survey.overall.fine_norm;
        *coarse_norm = survey.overall.coarse_norm;
        *mismatch = survey.overall.mismatch;
    }
    pt_survey_free(&survey);
    pt_study_end(&study);
    return status;
}

paratime_status paratime_jacobian_bounds(paratime_problem *problem, paratime_propagator *coarse,
                                         paratime_pool *pool, double t0, double t1,
                                         const double *u0, size_t chunks, double *mu, double *nu)
{
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE_POINTER(coarse);
    PT_REQUIRE_POINTER(mu);
    PT_REQUIRE_POINTER(nu);
    PT_REQUIRE(problem->equations.dim == coarse->dim,
               "problem has dimension %zu and coarse has %zu; they must be the same",
               problem->equations.dim, coarse->dim);
    pt_study study = {.caller = __func__, .fine = coarse, .coarse = coarse, .pool = pool};
    pt_retain(&problem->refs);
    paratime_status status = pass_over(&study, t0, t1, u0, chunks);
    if (status == PARATIME_OK) {
        status = pt_survey_jacobians(&study, problem, mu, nu);
    }
    paratime_problem_destroy(problem);
    pt_study_end(&study);
    return status;
}

paratime_status paratime_finite_time_exponents(paratime_propagator *propagator, paratime_pool *pool,
                                               double t0, double t1, const double *u0,
                                               size_t chunks, double *exponents)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE_POINTER(exponents);
    pt_study study = {.caller = __func__, .fine = propagator, .coarse = propagator, .pool = pool};
    pt_survey survey = {.fine_only = true};
    const paratime_status status = survey_span(&study, t0, t1, u0, chunks, &survey);
    for (size_t n = 0; status == PARATIME_OK && n < chunks; n++) {
        exponents[n] = log(survey.chunks[n].fine_norm) / fabs(study.grid.width);
    }
    pt_survey_free(&survey);
    pt_study_end(&study);
    return status;
}
