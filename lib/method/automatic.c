/* The method of paratime_solver_create_auto: Parareal, to which the plan may add the secant
 * correction, or levels that solve the coarse pass in parallel. Both iterations work on the same
 * views, so either can follow the other. */
#include "method/mgrit/mgrit.h"
#include "method/parareal/parareal.h"

typedef struct automatic {
    pt_parareal parareal;
    pt_method_plan plan;
    pt_settings levels; /* only the propagators from level 1 up, and how they relax */
    pt_mgrit mgrit;     /* both are zero while the plan has no levels */
    size_t most_levels;
    pt_counts level_counts[2 + PT_MAX_PLANNED_LEVELS]; /* of the steppers that have been closed */
} automatic;

/* Gives `levels` a propagator for each level from 1 up. All take as many steps in an interval. */
static paratime_status build_levels(const pt_method_plan *plan, paratime_problem *problem,
                                    pt_settings *levels)
{
    double step = plan->coarse_step;
    PT_TRY(paratime_propagator_create_rk(&levels->coarse, problem, plan->tableau, step));
    for (size_t i = 0; i < plan->levels; i++) {
        paratime_propagator *propagator = NULL;
        step *= PT_LEVEL_FACTOR;
        PT_TRY(paratime_propagator_create_rk(&propagator, problem, plan->tableau, step));
        const paratime_status status = pt_settings_add_level(levels, propagator, PT_LEVEL_FACTOR);
        paratime_propagator_destroy(propagator);
        PT_TRY(status);
    }
    return PARATIME_OK;
}

static void close_levels(automatic *self)
{
    pt_mgrit_add_counts(&self->mgrit, self->level_counts);
    pt_mgrit_close(&self->mgrit);
    pt_settings_release(&self->levels);
    self->mgrit = (pt_mgrit){0};
    self->levels = (pt_settings){0};
}

static paratime_status follow_plan(pt_method *method, const pt_method_plan *plan)
{
    automatic *self = (automatic *)method;
    close_levels(self);
    if (plan->secant != self->plan.secant) {
        PT_TRY(pt_parareal_set_correction(&self->parareal, plan->secant
                                                               ? PARATIME_CORRECTION_SECANT
                                                               : PARATIME_CORRECTION_PLAIN));
    }
    self->plan = *plan;
    if (plan->levels == 0) {
        return PARATIME_OK;
    }
    self->most_levels = pt_size_max(self->most_levels, plan->levels);
    /* On the levels from 1 up only. With F-relaxation there, parabolic problems took half as many
     * iterations again. */
    self->levels.relaxation = PARATIME_RELAX_FCF;
    PT_TRY(build_levels(plan, method->env.settings->fine->problem, &self->levels));
    return pt_mgrit_open(&self->mgrit, method, &self->levels);
}

static paratime_status iterate(pt_method *method, pt_iteration *iteration)
{
    automatic *self = (automatic *)method;
    const pt_window *window = method->env.window;
    iteration->coarse_path = 0;
    iteration->directions = 0;
    if (self->plan.levels == 0 || window->count == 1) {
        return pt_parareal_iterate(method, iteration);
    }
    const paratime_status status = pt_mgrit_iterate(&self->mgrit, iteration);
    /* The path stands for a coarse pass along the window. Every rank knows it, so one counts it. */
    if (window->rank == 0) {
        self->parareal.coarse_work += iteration->coarse_path;
        self->parareal.coarse_length +=
            fabs(pt_window_chunk(window, window->count - 1)->t0 - window->head_time);
    }
    return status;
}

static pt_multilevel_work multilevel_work(const pt_method *method, pt_counts *counts)
{
    const automatic *self = (const automatic *)method;
    pt_mgrit_add_counts(&self->mgrit, counts);
    for (size_t level = 1; level < 2 + self->most_levels; level++) {
        pt_counts_add(&counts[level], &self->level_counts[level]);
    }
    return (pt_multilevel_work){.levels = 2 + self->most_levels};
}

static void close_method(pt_method *method)
{
    close_levels((automatic *)method);
    pt_parareal_close(method);
}

static const pt_method_ops ops = {
    .name = "Parareal",
    .size = sizeof(automatic),
    .takes_correction = true,
    .jobs_per_chunk = pt_parareal_jobs_per_chunk,
    .fingerprint = pt_parareal_fingerprint,
    .open = pt_parareal_open,
    .follow_plan = follow_plan,
    .admit = pt_parareal_admit,
    .iterate = iterate,
    .retire = pt_parareal_retire,
    .coarse_work = pt_parareal_coarse_work,
    .multilevel_work = multilevel_work,
    .close = close_method,
};

paratime_status paratime_solver_create_auto(paratime_solver **out, paratime_propagator *fine)
{
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(fine);
    PT_REQUIRE(fine->problem != NULL,
               "fine is a custom or reduced propagator, and has no problem to build a coarse one "
               "from; give a coarse propagator to paratime_solver_create");
    return pt_solver_create(__func__, out, &ops, fine, NULL);
}
