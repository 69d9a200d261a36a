/* Computes the quantities of a report. */
#ifndef PT_ANALYSIS_REPORT_FILL_H
#define PT_ANALYSIS_REPORT_FILL_H

#include "analysis/report.h"
#include "analysis/serial_run.h"

/* Fills `report`, which is zero but for `all_chunks`. `limit` is the solver's, on iterations. */
paratime_status pt_report_fill(paratime_report *report, const pt_rehearsal *classic,
                               const pt_serial_run *serial, size_t limit);

#endif
