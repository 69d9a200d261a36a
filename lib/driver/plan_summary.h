/* What a result tells of the library's choices. */
#ifndef PT_DRIVER_PLAN_SUMMARY_H
#define PT_DRIVER_PLAN_SUMMARY_H

#include "driver/planner.h"
#include "driver/result.h"
#include "driver/solver.h"

/* Zero is that of a solve in which nothing has retired. */
typedef struct pt_plan_summary {
    pt_plan latest, longest; /* `longest` is the plan that has lasted for the most cells in a row */
    double latest_cells, longest_cells;
    double serial_cells, sizing_cells;
    pt_serial_reason reason; /* for the latest of those */
} pt_plan_summary;

/* Notes that `cells` have retired under the planner's present choice. */
void pt_plan_summary_add(pt_plan_summary *summary, const pt_planner *planner, double cells);

pt_choices pt_plan_summary_choices(const pt_plan_summary *summary, const pt_planner *planner,
                                   const pt_settings *settings);

#endif
