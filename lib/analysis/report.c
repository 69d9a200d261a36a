#include "analysis/report.h"

#include <math.h>
#include <stdlib.h>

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
