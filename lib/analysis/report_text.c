#include "analysis/report_text.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 2, 3))) static void append(paratime_report *report,
                                                         const char *format, ...)
{
    const size_t used = strlen(report->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(report->text + used, sizeof report->text - used, format, arguments);
    va_end(arguments);
}

/* Starts a new line with a quantity and its label. */
static void show(paratime_report *report, const char *label, paratime_quantity quantity)
{
    if (isnan(report->values[quantity])) {
        append(report, "\n  %-26s unknown", label);
    } else {
        append(report, "\n  %-26s %.4g", label, report->values[quantity]);
    }
}

static void write_leading_term(paratime_report *report)
{
    show(report, "|DF - DG|, Theorem 4.2", PARATIME_REPORT_MISMATCH_TERM);
    if (report->failure[0] != '\0') {
        append(report, "\n  Some are unknown, after a failure that a solve would survive:\n    %s",
               report->failure);
    } else if (paratime_report_mismatch_applies(report)) {
        append(report, " (the leading term, which applies)");
    } else if (report->meets_conditions) {
        append(report, " (does not apply, since the measured one is larger)");
    } else if (isnan(report->step_limit)) {
        append(report, " (it needs two fixed-step Runge-Kutta methods on one problem)");
    } else if (isnan(report->values[PARATIME_REPORT_MISMATCH_TERM])) {
        append(report, " (it needs a fine step below %.4g)", report->step_limit);
    } else if (report->values[PARATIME_REPORT_MU_DT] > 1) {
        append(report, " (does not apply, since mu dT > 1)");
    } else {
        append(report, " (does not apply so near its step limit, %.4g)", report->step_limit);
    }
}

static void write_derivatives(paratime_report *report)
{
    append(report, "\nAlong the coarse pass");
    show(report, "mu = max |J|", PARATIME_REPORT_MU);
    show(report, "nu = max |dJ/dt|", PARATIME_REPORT_NU);
    show(report, "mu dT", PARATIME_REPORT_MU_DT);
    show(report, "|DF|", PARATIME_REPORT_FINE_NORM);
    show(report, "|DG|", PARATIME_REPORT_COARSE_NORM);
    show(report, "|DF - DG|, measured", PARATIME_REPORT_MISMATCH);
    write_leading_term(report);
}

static void write_factor(paratime_report *report, const char *label, paratime_quantity quantity)
{
    show(report, label, quantity);
    if (report->values[quantity] >= 1) {
        append(report, " (shows no contraction)");
    }
}

static void write_contraction(paratime_report *report)
{
    append(report, "\nThe contraction factor, and its worst case by Theorem 4.1");
    write_factor(report, "|I + Dv|", PARATIME_REPORT_CONTRACTION);
    if (isnan(report->values[PARATIME_REPORT_CONTRACTION]) && report->failure[0] == '\0') {
        append(report, " (the system is too large)");
    }
    write_factor(report, "beta", PARATIME_REPORT_BETA);
    show(report, "log beta", PARATIME_REPORT_LOG_BETA);
    show(report, "weight w", PARATIME_REPORT_WEIGHT);
    write_factor(report, "beta_W", PARATIME_REPORT_WEIGHTED_BETA);
    show(report, "tolerance r", PARATIME_REPORT_TOLERANCE);
    show(report, "outer radius R", PARATIME_REPORT_OUTER_RADIUS);
    append(report, " (for K = %zu)", report->budget);
    show(report, "initial error", PARATIME_REPORT_INITIAL_ERROR);
    if (paratime_report_in_outer_ball(report)) {
        append(report, " (inside the outer ball)");
    } else if (isnan(report->answer_error)) {
        append(report, " (outside the outer ball)");
    } else {
        append(report, " (inside the outer ball, but the answer has an error of %.2g, above r)",
               report->answer_error);
    }
}

static void write_prediction(paratime_report *report)
{
    append(report, "\nPredicted, by rehearsal");
    append(report, "\n  %-26s %zu", "K for an error below r", report->iterations);
    append(report, "\n  %-26s %zu", "K for the criterion", report->stop);
    if (report->stop > report->budget) {
        append(report, " (more than the solver's limit)");
    } else if (report->stop == report->chunks) {
        append(report, " (one for each chunk: no gain is predicted)");
    }
    show(report, "model speed-up", PARATIME_REPORT_MODEL_SPEEDUP);
    append(report, " (a model with a processor for each chunk, not a measurement)");
}

void pt_report_write_text(paratime_report *report)
{
    append(report, "Parareal on N = %zu chunks of length dT = %.6g", report->chunks,
           report->chunk_length);
    if (report->chunks < report->all_chunks) {
        append(report, ", the first window of %zu in all", report->all_chunks);
    }
    write_derivatives(report);
    write_contraction(report);
    write_prediction(report);
    append(report, "\nMaxima are sampled along one trajectory: they are estimates, not proofs.\n");
    if (report->values[PARATIME_REPORT_WEIGHT] > 1) {
        append(report, "The error at boundary n is weighted by w^-n, so late ones may be large.\n");
    }
}
