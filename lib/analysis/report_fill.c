#include "analysis/report_fill.h"

#include <stdio.h>

#include "analysis/formulas.h"
#include "analysis/jacobian_bounds.h"
#include "analysis/linearised.h"
#include "analysis/report_text.h"

enum {
    /* The most iterations in which to look for an error below the tolerance. */
    MAX_ERROR_ITERATIONS = 1000
};

/* A report in the making. */
typedef struct filling {
    paratime_report *report;
    const pt_rehearsal *classic;
    const pt_serial_run *serial;
    const paratime_criterion *criterion;
    pt_trajectory pass;         /* the coarse one */
    pt_derivatives derivatives; /* along it */
} filling;

/* ---- Along the coarse pass. ---- */

static paratime_status find_norms(filling *self)
{
    PT_TRY(pt_derivatives_compute(&self->derivatives, &self->pass));
    const pt_chunk_norms *norms = &self->derivatives.overall;
    const size_t chunks = self->pass.chunks;
    const double w = pt_error_weight(self->criterion, &self->pass, &self->derivatives);
    const long double log_beta = pt_log_beta(norms->coarse_norm, norms->mismatch, chunks, 1);
    double *values = self->report->values;
    values[PARATIME_REPORT_FINE_NORM] = norms->fine_norm;
    values[PARATIME_REPORT_COARSE_NORM] = norms->coarse_norm;
    values[PARATIME_REPORT_MISMATCH] = norms->mismatch;
    values[PARATIME_REPORT_BETA] = (double)expl(log_beta);
    values[PARATIME_REPORT_LOG_BETA] = (double)log_beta;
    values[PARATIME_REPORT_WEIGHT] = w;
    values[PARATIME_REPORT_WEIGHTED_BETA] =
        (double)expl(pt_log_beta(norms->coarse_norm, norms->mismatch, chunks, w));
    pt_linearised linearised;
    PT_TRY(pt_linearise(&self->pass, &self->derivatives, w, &linearised));
    values[PARATIME_REPORT_INITIAL_ERROR] = linearised.initial_error;
    values[PARATIME_REPORT_CONTRACTION] = linearised.contraction;
    return PARATIME_OK;
}

static paratime_status find_rates(paratime_report *report, pt_trajectory *trajectory)
{
    double *values = report->values;
    paratime_problem *problem =
        trajectory->fine->problem != NULL ? trajectory->fine->problem : trajectory->coarse->problem;
    if (problem != NULL) {
        PT_TRY(pt_jacobian_bounds(trajectory, problem, &values[PARATIME_REPORT_MU],
                                  &values[PARATIME_REPORT_NU]));
    }
    values[PARATIME_REPORT_MU_DT] = values[PARATIME_REPORT_MU] * report->chunk_length;
    return PARATIME_OK;
}

/* Theorem 4.2 is about two plain, fixed-step Runge-Kutta methods on the same equations. */
static bool theorem_covers_methods(const pt_trajectory *trajectory)
{
    const paratime_problem *fine = trajectory->fine->problem;
    const paratime_problem *coarse = trajectory->coarse->problem;
    return trajectory->fine_traits.fixed_step_rk && trajectory->coarse_traits.fixed_step_rk &&
           paratime_tableau_nonstiff(trajectory->fine->tableau) == NULL &&
           paratime_tableau_nonstiff(trajectory->coarse->tableau) == NULL &&
           fine->equations.rhs == coarse->equations.rhs &&
           fine->contexts.parts.stiff == coarse->contexts.parts.stiff &&
           fine->contexts.parts.nonstiff == coarse->contexts.parts.nonstiff &&
           fine->contexts.user == coarse->contexts.user;
}

static paratime_status find_leading_term(paratime_report *report, const pt_trajectory *trajectory)
{
    const double mu = report->values[PARATIME_REPORT_MU];
    const double nu = report->values[PARATIME_REPORT_NU];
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
                                     &report->meets_conditions);
}

static paratime_status follow_coarse_pass(filling *self)
{
    PT_TRY(pt_trajectory_coarse_pass(&self->pass));
    self->report->values[PARATIME_REPORT_TOLERANCE] =
        pt_error_tolerance(self->criterion, &self->pass, self->serial->scratch);
    PT_TRY(find_norms(self));
    PT_TRY(find_rates(self->report, &self->pass));
    return find_leading_term(self->report, &self->pass);
}

/* Sets the values to what they are if the coarse pass blows up. */
static void clear_values(filling *self)
{
    double *values = self->report->values;
    for (size_t i = 0; i < PT_QUANTITIES; i++) {
        values[i] = NAN;
    }
    self->report->step_limit = NAN;
    values[PARATIME_REPORT_INITIAL_ERROR] = INFINITY;
    values[PARATIME_REPORT_TOLERANCE] =
        pt_error_tolerance(self->criterion, &self->serial->trajectory, self->serial->scratch);
    if (!self->criterion->ops->weighs_by_max_secant) {
        values[PARATIME_REPORT_WEIGHT] = pt_error_weight(self->criterion, &self->pass, NULL);
    }
}

/* ---- By rehearsal. ----
 * These use the fine propagator itself. Its derivatives take longer than that, and under chaos its
 * own rounding decides the error. */

static paratime_status count_for_criterion(filling *self)
{
    paratime_report *report = self->report;
    paratime_result *result = NULL;
    const paratime_status status = pt_rehearse(self->classic, &result);
    report->stop = paratime_result_iterations(result);
    report->values[PARATIME_REPORT_MODEL_SPEEDUP] = paratime_result_model_speedup(result);
    paratime_result_destroy(result);
    return status;
}

static paratime_status count_for_error(filling *self)
{
    paratime_report *report = self->report;
    /* An unknown weight counts as 1, which asks the most. */
    const double w = fmax(report->values[PARATIME_REPORT_WEIGHT], 1);
    size_t for_error = 0;
    PT_TRY(pt_iterations_to_error(self->serial, self->classic, w,
                                  report->values[PARATIME_REPORT_TOLERANCE], MAX_ERROR_ITERATIONS,
                                  &for_error));
    for_error += self->criterion->ops->tests_updates ? 1 : 0;
    report->iterations = pt_size_min(pt_size_max(for_error, report->stop), report->chunks);
    return PARATIME_OK;
}

/* Theorem 4.1 is about the iterate, and chunks that retire early keep larger errors than that has.
 * So where the theorem promises r, the answer is measured too. */
static paratime_status find_outer_ball(filling *self, size_t limit)
{
    paratime_report *report = self->report;
    double *values = report->values;
    report->budget = limit != SIZE_MAX ? pt_size_min(limit, report->chunks) : report->iterations;
    report->answer_error = NAN;
    if (isnan(values[PARATIME_REPORT_WEIGHTED_BETA])) {
        return PARATIME_OK;
    }
    PT_TRY(paratime_outer_radius(values[PARATIME_REPORT_TOLERANCE],
                                 values[PARATIME_REPORT_WEIGHTED_BETA], report->budget - 1, 1,
                                 &values[PARATIME_REPORT_OUTER_RADIUS]));
    const double initial_error = values[PARATIME_REPORT_INITIAL_ERROR];
    if (isfinite(initial_error) && initial_error <= values[PARATIME_REPORT_OUTER_RADIUS]) {
        pt_answer answer;
        PT_TRY(pt_find_answer(self->serial, self->classic, values[PARATIME_REPORT_WEIGHT],
                              report->budget, &answer));
        report->answer_error = answer.error;
    }
    return PARATIME_OK;
}

static paratime_status fill(filling *self, size_t limit)
{
    paratime_report *report = self->report;
    PT_TRY(pt_rehearsal_open_trajectory(self->classic, &self->pass));
    report->chunks = self->pass.chunks;
    report->chunk_length = fabs(self->pass.grid.width);
    clear_values(self);
    PT_TRY(count_for_criterion(self));
    const paratime_status status = follow_coarse_pass(self);
    if (pt_trajectory_blew_up(&self->pass)) {
        snprintf(report->failure, sizeof report->failure, "%s", paratime_error_message());
    } else {
        PT_TRY(status);
    }
    PT_TRY(count_for_error(self));
    PT_TRY(find_outer_ball(self, limit));
    pt_report_write_text(report);
    return PARATIME_OK;
}

paratime_status pt_report_fill(paratime_report *report, const pt_rehearsal *classic,
                               const pt_serial_run *serial, size_t limit)
{
    filling self = {.report = report,
                    .classic = classic,
                    .serial = serial,
                    .criterion = pt_settings_criterion(&classic->settings),
                    .derivatives = {.keeps_matrices = true}};
    const paratime_status status = fill(&self, limit);
    pt_derivatives_free(&self.derivatives);
    pt_trajectory_close(&self.pass);
    return status;
}
