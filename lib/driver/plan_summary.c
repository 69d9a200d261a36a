#include "driver/plan_summary.h"

#include <stdio.h>

#include "driver/coarse.h"

static const char *const reasons[] = {
    [PT_SERIAL_NO_JUMPS] = "the criterion allows no jump",
    [PT_SERIAL_ONE_WORKER] =
        "there is one worker and no gain from lanes; set a pool or a batch callback",
    [PT_SERIAL_SHORT_RUN] = "the run is too short to pay for setting up and trying the iteration",
    [PT_SERIAL_COSTLY_COARSE] =
        "no stable coarse solve is cheap enough to gain, even if every guess were right",
    [PT_SERIAL_POOR_COARSE] =
        "the coarse propagator needs more iterations than the workers and lanes make up for",
};

void pt_plan_summary_add(pt_plan_summary *summary, const pt_planner *planner, double cells)
{
    if (planner->phase == PT_PHASE_SERIAL) {
        summary->serial_cells += cells;
        summary->reason = planner->reason;
    }
    summary->sizing_cells += planner->phase == PT_PHASE_SIZING ? cells : 0;
    if (planner->phase != PT_PHASE_ITERATING) {
        return;
    }
    summary->latest_cells =
        cells + (pt_plans_differ(&summary->latest, &planner->plan) ? 0 : summary->latest_cells);
    summary->latest = planner->plan;
    if (summary->latest_cells > summary->longest_cells) {
        summary->longest = summary->latest;
        summary->longest_cells = summary->latest_cells;
    }
}

static int describe_iteration(const pt_plan *plan, double width, const pt_choices *choices,
                              char *text, size_t size)
{
    const int used =
        snprintf(text, size, "Iterated on %zu chunk%s of length %.4g at a time", plan->window,
                 plan->window == 1 ? "" : "s", (double)plan->cells * width);
    if (choices->coarse_tableau == NULL) {
        return used +
               snprintf(text + used, size - (size_t)used, ", with the given coarse propagator. ");
    }
    char levels[64] = "";
    if (plan->levels > 0) {
        snprintf(levels, sizeof levels, ", and %zu coarser level%s of MGRIT", plan->levels,
                 plan->levels == 1 ? "" : "s");
    }
    return used + snprintf(text + used, size - (size_t)used,
                           ", with %s at a step of %.4g as the coarse propagator%s. ",
                           paratime_tableau_name(choices->coarse_tableau), choices->coarse_step,
                           plan->secant ? ", and the secant correction" : levels);
}

pt_choices pt_plan_summary_choices(const pt_plan_summary *summary, const pt_planner *planner,
                                   const pt_settings *settings)
{
    const pt_grid *grid = &planner->space.grid;
    const double width = fabs(grid->width);
    const pt_plan *plan = &summary->longest;
    const bool iterated = summary->longest_cells > 0;
    pt_choices choices = {.coarse_step = NAN};
    if (iterated && settings->coarse == NULL && plan->coarse_step > 0) {
        choices.coarse_tableau = pt_coarse_tableau(settings, plan->method);
        choices.coarse_step = (double)plan->cells / pt_coarse_steps(plan) * width;
    }
    char *text = choices.text;
    size_t used =
        iterated ? (size_t)describe_iteration(plan, width, &choices, text, sizeof choices.text) : 0;
    if (summary->serial_cells > 0) {
        snprintf(text + used, sizeof choices.text - used,
                 "Stepped serially over %.3g%% of the span, because %s.",
                 100 * summary->serial_cells / (double)grid->cells, reasons[summary->reason]);
    } else if (iterated) {
        text[used - 1] = '\0';
    } else {
        snprintf(text, sizeof choices.text,
                 summary->sizing_cells > 0
                     ? "Stepped serially, because the span ended before its first chunks had shown "
                       "enough work to share."
                     : "Did not iterate: the solve ended before its first chunk.");
    }
    return choices;
}
