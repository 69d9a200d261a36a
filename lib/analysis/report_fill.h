/* Computes the quantities of a report. */
#ifndef PT_ANALYSIS_REPORT_FILL_H
#define PT_ANALYSIS_REPORT_FILL_H

#include "analysis/forecast.h"
#include "analysis/report.h"

/* Fills the zeroed `report`. The trajectory is open, and this makes its coarse pass. */
paratime_status pt_report_fill(paratime_report *report, pt_trajectory *trajectory,
                               const pt_goal *goal);

#endif
