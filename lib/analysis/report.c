#include "analysis/report.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "base/float_env.h"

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
    PT_HOLD_TRAPS();
    return report != NULL && report->answer_error <= report->values[PARATIME_REPORT_TOLERANCE];
}

bool paratime_report_mismatch_applies(const paratime_report *report)
{
    PT_HOLD_TRAPS();
    if (report == NULL || !report->meets_conditions) {
        return false;
    }
    /* Derivatives by differences are good to about half the digits. */
    const double *values = report->values;
    const double noise = sqrt(DBL_EPSILON) * values[PARATIME_REPORT_FINE_NORM];
    return values[PARATIME_REPORT_MISMATCH] <= values[PARATIME_REPORT_MISMATCH_TERM] + noise;
}

const char *paratime_report_text(const paratime_report *report)
{
    return report != NULL ? report->text : NULL;
}

void paratime_report_destroy(paratime_report *report)
{
    free(report);
}
