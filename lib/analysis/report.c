#include "analysis/report.h"

#include "analysis/formulas.h"
#include "base/memory.h"

static paratime_status find_rates(paratime_report *report, pt_study *study)
{
    double *values = report->values;
    paratime_problem *problem =
        study->fine->problem != NULL ? study->fine->problem : study->coarse->problem;
    values[PARATIME_REPORT_MU] = values[PARATIME_REPORT_NU] = NAN;
    if (problem != NULL) {
        PT_TRY(pt_survey_jacobians(study, problem, &values[PARATIME_REPORT_MU],
                                   &values[PARATIME_REPORT_NU]));
    }
    values[PARATIME_REPORT_MU_DT] = values[PARATIME_REPORT_MU] * report->chunk_length;
    return PARATIME_OK;
}

static bool share_equations(const paratime_propagator *a, const paratime_propagator *b)
{
    return pt_is_fixed_rk(a) && pt_is_fixed_rk(b) &&
           a->problem->equations.rhs == b->problem->equations.rhs &&
           a->problem->contexts.user == b->problem->contexts.user;
}

static paratime_status find_leading_term(paratime_report *report, const pt_study *study)
{
    const double mu = report->values[PARATIME_REPORT_MU];
    const double nu = report->values[PARATIME_REPORT_NU];
    report->values[PARATIME_REPORT_MISMATCH_TERM] = report->step_limit = NAN;
    if (!share_equations(study->fine, study->coarse) || !isfinite(mu) || !isfinite(nu)) {
        return PARATIME_OK;
    }
    const pt_job chunk = pt_study_job(study, 0, NULL);
    const pt_steps fine_steps = pt_steps_across(chunk.t0, chunk.t1, study->fine->step);
    const size_t coarse_steps = pt_step_count(chunk.t0, chunk.t1, study->coarse->step);
    const double h = fabs(fine_steps.h);
    const double xi = (double)fine_steps.count / (double)coarse_steps;
    const paratime_tableau *fine = study->fine->tableau;
    const paratime_tableau *coarse = study->coarse->tableau;
    if (xi >= 1) {
        PT_TRY(paratime_mismatch_step_limit(fine, coarse, xi, mu, &report->step_limit));
    }
    if (!(h < report->step_limit)) {
        return PARATIME_OK;
    }
    PT_TRY(paratime_mismatch_bound(fine, coarse, h, xi, coarse_steps, mu, nu,
                                   &report->values[PARATIME_REPORT_MISMATCH_TERM]));
    return paratime_mismatch_applies(fine, coarse, h, xi, coarse_steps, mu,
                                     &report->mismatch_applies);
}

static paratime_status record_forecast(paratime_report *report, const pt_forecast *forecast,
                                       size_t limit)
{
    const pt_findings *norms = &forecast->norms;
    const long double log_beta =
        pt_log_beta(norms->coarse_norm, norms->mismatch, report->chunks, 1);
    double *values = report->values;
    values[PARATIME_REPORT_FINE_NORM] = norms->fine_norm;
    values[PARATIME_REPORT_COARSE_NORM] = norms->coarse_norm;
    values[PARATIME_REPORT_MISMATCH] = norms->mismatch;
    values[PARATIME_REPORT_BETA] = (double)expl(log_beta);
    values[PARATIME_REPORT_LOG_BETA] = (double)log_beta;
    values[PARATIME_REPORT_WEIGHT] = forecast->w;
    values[PARATIME_REPORT_WEIGHTED_BETA] =
        (double)expl(pt_log_beta(norms->coarse_norm, norms->mismatch, report->chunks, forecast->w));
    values[PARATIME_REPORT_TOLERANCE] = forecast->tolerance;
    values[PARATIME_REPORT_INITIAL_ERROR] = forecast->initial_error;
    report->iterations = forecast->iterations;
    report->stop = forecast->stop;
    report->budget = limit != SIZE_MAX ? pt_size_min(limit, report->chunks) : report->iterations;
    return paratime_outer_radius(forecast->tolerance, values[PARATIME_REPORT_WEIGHTED_BETA],
                                 report->budget - 1, 1, &values[PARATIME_REPORT_OUTER_RADIUS]);
}

paratime_status pt_report_fill(paratime_report *report, pt_study *study, const pt_goal *goal)
{
    report->chunks = study->chunks;
    report->all_chunks = study->grid.cells;
    report->chunk_length = fabs(study->grid.width);
    pt_forecast forecast;
    PT_TRY(pt_forecast_make(study, goal, SIZE_MAX, &forecast));
    PT_TRY(record_forecast(report, &forecast, goal->limit));
    const bool counted = pt_propagator_traits(study->fine).counts_work &&
                         pt_propagator_traits(study->coarse).counts_work;
    const double cost_ratio = counted ? forecast.norms.fine_work / study->coarse_work : NAN;
    report->values[PARATIME_REPORT_MODEL_SPEEDUP] =
        pt_classic_speedup(report->chunks, report->stop, cost_ratio);
    PT_TRY(find_rates(report, study));
    PT_TRY(find_leading_term(report, study));
    pt_report_write_text(report);
    return PARATIME_OK;
}

double paratime_report_value(const paratime_report *report, paratime_quantity quantity)
{
    return report != NULL && (size_t)quantity < PT_QUANTITIES ? report->values[quantity] : NAN;
}

size_t paratime_report_chunks(const paratime_report *report)
{
    return report != NULL ? report->chunks : 0;
}

size_t paratime_report_error_iterations(const paratime_report *report)
{
    return report != NULL ? report->iterations : 0;
}

size_t paratime_report_iterations(const paratime_report *report)
{
    return report != NULL ? report->stop : 0;
}

bool paratime_report_in_outer_ball(const paratime_report *report)
{
    const double error = paratime_report_value(report, PARATIME_REPORT_INITIAL_ERROR);
    return isfinite(error) && error <= paratime_report_value(report, PARATIME_REPORT_OUTER_RADIUS);
}

bool paratime_report_mismatch_applies(const paratime_report *report)
{
    return report != NULL && report->mismatch_applies;
}

const char *paratime_report_text(const paratime_report *report)
{
    return report != NULL ? report->text : NULL;
}

void paratime_report_destroy(paratime_report *report)
{
    free(report);
}
