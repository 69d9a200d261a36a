/* The memory and the steppers of MGRIT's levels. */
#include <stdio.h>

#include "method/mgrit/cycle.h"

static const char *const caller = "paratime_solve";

static paratime_status check_level(const pt_method_env *env, const pt_added_level *added)
{
    const pt_traits traits = pt_propagator_traits(added->propagator);
    char step[48];
    snprintf(step, sizeof step, "the step of level %zu", added->number);
    PT_REQUIRE_IN(caller, traits.keeps_consensus || !pt_process_grid_splits_states(env->processes),
                  "with a space communicator the propagator of level %zu must be custom or "
                  "explicit with a fixed step",
                  added->number);
    return pt_check_step_count(caller, step, env->window->grid.t0, env->window->grid.t1,
                               traits.step);
}

static paratime_status open_level(pt_level *level, const pt_method_env *env, size_t number,
                                  const paratime_propagator *propagator, size_t stride)
{
    /* The head is a point too, wherever it lies. */
    const size_t points = env->window->capacity / stride + 2;
    pt_stepping stepping = env->stepping;
    stepping.lanes = pt_size_min(points, env->window->slots);
    level->stride = stride;
    snprintf(level->name, sizeof level->name, "level %zu", number);
    PT_NEW(level->points, points, "the points of a level");
    if (number > 1) {
        PT_NEW_UNTOUCHED(level->states, pt_size_product(stepping.lanes, 2 * env->dim),
                         "the states of a level");
    }
    return pt_steppers_open_by_job(&level->steppers, propagator, env->executor->workers, stepping);
}

paratime_status pt_hierarchy_open(pt_hierarchy *hierarchy, const pt_method *method,
                                  const pt_settings *settings, pt_schedule *schedule)
{
    const pt_method_env *env = &method->env;
    hierarchy->method = method;
    hierarchy->schedule = schedule;
    hierarchy->relaxation = settings->relaxation;
    hierarchy->cycle = settings->cycle;
    PT_NEW(hierarchy->guessed, env->window->slots, "the window's chunks");
    PT_NEW(hierarchy->active, env->window->capacity, "the window's chunks");
    PT_NEW(hierarchy->levels, pt_settings_levels(settings) - 1, "the levels");
    hierarchy->count = 1;
    for (const pt_added_level *added = settings->coarsest; added != NULL; added = added->finer) {
        PT_TRY(check_level(env, added));
        if (added->stride < env->window->capacity) {
            hierarchy->count = pt_size_max(hierarchy->count, added->number);
            PT_TRY(open_level(&hierarchy->levels[added->number - 1], env, added->number,
                              added->propagator, added->stride));
        }
    }
    return open_level(&hierarchy->levels[0], env, 1, settings->coarse, 1);
}

void pt_hierarchy_close(pt_hierarchy *hierarchy)
{
    for (size_t i = 0; i < hierarchy->count; i++) {
        pt_steppers_close(&hierarchy->levels[i].steppers);
        free(hierarchy->levels[i].states);
        free(hierarchy->levels[i].points);
    }
    free(hierarchy->levels);
    free(hierarchy->active);
    free(hierarchy->guessed);
}
