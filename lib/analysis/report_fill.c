#include "analysis/report_fill.h"

#include "analysis/formulas.h"
#include "analysis/jacobian_bounds.h"
#include "analysis/report_text.h"
#include "base/memory.h"
#include "driver/result.h"

static paratime_status find_rates(paratime_report *report, pt_trajectory *trajectory)
{
    double *values = report->values;
    paratime_problem *problem =
        trajectory->fine->problem != NULL ? trajectory->fine->problem : trajectory->coarse->problem;
    values[PARATIME_REPORT_MU] = values[PARATIME_REPORT_NU] = NAN;
    if (problem != NULL) {
        PT_TRY(pt_jacobian_bounds(trajectory, problem, &values[PARATIME_REPORT_MU],
                                  &values[PARATIME_REPORT_NU]));
    }
    values[PARATIME_REPORT_MU_DT] = values[PARATIME_REPORT_MU] * report->chunk_length;
    return PARATIME_OK;
}

/* Theorem 4.2 is about two fixed-step Runge-Kutta methods on the same equations. */
static bool theorem_covers_methods(const pt_trajectory *trajectory)
{
    const paratime_problem *fine = trajectory->fine->problem;
    const paratime_problem *coarse = trajectory->coarse->problem;
    return trajectory->fine_traits.fixed_step_rk && trajectory->coarse_traits.fixed_step_rk &&
           fine->equations.rhs == coarse->equations.rhs &&
           fine->contexts.user == coarse->contexts.user;
}

static paratime_status find_leading_term(paratime_report *report, const pt_trajectory *trajectory)
{
    const double mu = report->values[PARATIME_REPORT_MU];
    const double nu = report->values[PARATIME_REPORT_NU];
    report->values[PARATIME_REPORT_MISMATCH_TERM] = report->step_limit = NAN;
    if (!theorem_covers_methods(trajectory) || !isfinite(mu) || !isfinite(nu)) {
        return PARATIME_OK;
    }
    const pt_job chunk = pt_trajectory_job(trajectory, 0, NULL);
    const pt_steps fine_steps = pt_steps_across(chunk.t0, chunk.t1, trajectory->fine_traits.step);
    const size_t coarse_steps = pt_step_count(chunk.t0, chunk.t1, trajectory->coarse_traits.step);
    const double h = fabs(fine_steps.h);
    const double xi = (double)fine_steps.count / (double)coarse_steps;
    const paratime_tableau *fine = trajectory->fine->tableau;
    const paratime_tableau *coarse = trajectory->coarse->tableau;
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
    const pt_chunk_norms *norms = &forecast->norms;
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

paratime_status pt_report_fill(paratime_report *report, pt_trajectory *trajectory,
                               const pt_goal *goal)
{
    report->chunks = trajectory->chunks;
    report->all_chunks = trajectory->grid.cells;
    report->chunk_length = fabs(trajectory->grid.width);
    pt_forecast forecast;
    PT_TRY(pt_forecast_make(trajectory, goal, SIZE_MAX, &forecast));
    PT_TRY(record_forecast(report, &forecast, goal->limit));
    const bool counted =
        trajectory->fine_traits.counts_work && trajectory->coarse_traits.counts_work;
    const double cost_ratio = counted ? forecast.norms.fine_work / trajectory->coarse_work : NAN;
    report->values[PARATIME_REPORT_MODEL_SPEEDUP] =
        pt_classic_speedup(report->chunks, report->stop, cost_ratio);
    PT_TRY(find_rates(report, trajectory));
    PT_TRY(find_leading_term(report, trajectory));
    pt_report_write_text(report);
    return PARATIME_OK;
}
