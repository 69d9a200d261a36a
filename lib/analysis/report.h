/* The report on a study, and the design loop. */
#ifndef PT_ANALYSIS_REPORT_H
#define PT_ANALYSIS_REPORT_H

#include <paratime/report.h>

#include "analysis/forecast.h"

enum {
    PT_QUANTITIES = PARATIME_REPORT_MODEL_SPEEDUP + 1,
    PT_REPORT_TEXT_SIZE = 4096,
};

struct paratime_report {
    double values[PT_QUANTITIES];
    size_t chunks, all_chunks; /* in the window, and in the span */
    double chunk_length;
    size_t iterations, stop; /* as in the forecast */
    size_t budget;           /* the K of the outer ball */
    double step_limit;       /* of Theorem 4.2; NaN if the theorem is not about these methods */
    bool mismatch_applies;
    char text[PT_REPORT_TEXT_SIZE];
};

/* Fills the zeroed `report` from a study that has begun. */
paratime_status pt_report_fill(paratime_report *report, pt_study *study, const pt_goal *goal);

void pt_report_write_text(paratime_report *report);

/* The largest step for the study's coarse method that meets the goal within its limit, or 0. */
paratime_status pt_design_coarse_step(const pt_study *study, const pt_goal *goal, double *step);

#endif
