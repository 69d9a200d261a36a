/* A report as text, for a person to read. */
#ifndef PT_ANALYSIS_REPORT_TEXT_H
#define PT_ANALYSIS_REPORT_TEXT_H

#include "analysis/report.h"

/* Writes `report->text` from the other fields. */
void pt_report_write_text(paratime_report *report);

#endif
