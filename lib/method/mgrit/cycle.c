#include "method/mgrit/cycle.h"

static const pt_chunk *chunk_at(const pt_hierarchy *self, const pt_point *point)
{
    return pt_window_chunk(self->method->env.window, point->position);
}

/* ---- The points of a cycle. ---- */

static void lay_out_first_level(const pt_hierarchy *self, size_t first, size_t last)
{
    pt_level *level = self->levels;
    level->count = last + 1 - first;
    for (size_t i = 0; i < level->count; i++) {
        const pt_chunk_view *view = pt_method_view(self->method, first + i);
        level->points[i] = view == NULL ? (pt_point){.position = first + i}
                                        : (pt_point){.position = first + i,
                                                     .start = view->start,
                                                     .end = view->next_start,
                                                     .target = view->previous_end,
                                                     .base = view->coarse_end};
    }
}

static void lay_out_level(const pt_hierarchy *self, pt_level *level)
{
    const pt_method_env *env = &self->method->env;
    const pt_level *finer = level - 1;
    double *states = level->states;
    level->count = 0;
    for (size_t i = 0; i < finer->count; i++) {
        pt_point point = finer->points[i];
        if (i > 0 && (env->window->retired + point.position) % level->stride != 0) {
            continue;
        }
        point.finer = i;
        if (point.start != NULL) {
            point.target = states;
            point.base = states + env->dim;
            states += 2 * env->dim;
        }
        level->points[level->count++] = point;
    }
}

/* On the positions `first` to `last`, with at most `levels`. A level with a single interval would
 * shorten nothing. */
static void lay_out(pt_hierarchy *self, size_t first, size_t last, size_t levels)
{
    lay_out_first_level(self, first, last);
    self->coarsest = self->levels;
    for (pt_level *level = self->levels + 1; level < self->levels + levels; level++) {
        lay_out_level(self, level);
        if (level->count < 3) {
            return;
        }
        self->coarsest = level;
    }
}

/* ---- One step from each of the active points. ---- */

/* Whether the end of a local point's step needs no propagator. In a cycle that is so while its
 * start is the one that `base` came from: on a level that is `fresh` from restriction, and always
 * at the head above level 1. */
static bool end_is_known(const pt_hierarchy *self, const pt_level *level, size_t i, bool fresh)
{
    if (self->predicts) {
        return self->guessed[chunk_at(self, &level->points[i])->slot];
    }
    return i == 0 ? level != self->levels : fresh;
}

static void begin_batch(const pt_hierarchy *self, const pt_level *level)
{
    size_t local = 0;
    for (size_t k = 0; k < self->active_count; k++) {
        local += level->points[self->active[k]].start != NULL;
    }
    pt_schedule_begin(self->schedule, &level->steppers, local);
}

static void submit(const pt_hierarchy *self, const pt_point *point, double *end)
{
    pt_schedule_submit(self->schedule, point->position, chunk_at(self, point + 1)->t0, point->start,
                       end, NULL, 0);
}

static void finish_batch(const pt_hierarchy *self, const pt_level *level)
{
    pt_schedule_finish(self->schedule);
    pt_schedule_check(self->schedule, level->name);
}

/* end = target + (end - base). */
static void add_correction(const pt_hierarchy *self, const pt_point *point)
{
    const pt_method_env *env = &self->method->env;
    if (pt_is_missing(point->end) || pt_is_missing(point->target) || pt_is_missing(point->base)) {
        pt_set_missing(point->end);
        return;
    }
    for (size_t i = 0; i < env->dim; i++) {
        /* In Parareal's order of operations, so that a start that has settled gives the target. */
        point->end[i] = point->target[i] - (point->base[i] - point->end[i]);
    }
    const pt_outcome outcome =
        pt_all_finite(env->dim, point->end) ? PT_SUCCESS : pt_fault_at(PT_FAULT_NONFINITE, 0);
    if (!pt_succeeded(pt_process_grid_worst(env->processes, outcome))) {
        pt_set_missing(point->end);
    }
}

/* Sets the `end` of each active point. */
static void step(const pt_hierarchy *self, const pt_level *level, bool fresh)
{
    begin_batch(self, level);
    for (size_t k = 0; k < self->active_count; k++) {
        const pt_point *point = &level->points[self->active[k]];
        if (point->start != NULL && !end_is_known(self, level, self->active[k], fresh)) {
            submit(self, point, point->end);
        }
    }
    finish_batch(self, level);
    for (size_t k = 0; k < self->active_count && !self->predicts; k++) {
        const pt_point *point = &level->points[self->active[k]];
        if (point->start != NULL && end_is_known(self, level, self->active[k], fresh)) {
            pt_copy(self->method->env.dim, point->target, point->end);
        } else if (point->start != NULL) {
            add_correction(self, point);
        }
    }
}

/* Makes the end of each active point the start of the next. */
static void pass_on(const pt_hierarchy *self, const pt_level *level)
{
    for (size_t k = 0; k < self->active_count; k++) {
        const pt_point *point = &level->points[self->active[k]];
        pt_schedule_move(self->schedule, chunk_at(self, point)->owner, point->end,
                         chunk_at(self, point + 1)->owner, point[1].start);
    }
    pt_schedule_exchange(self->schedule);
}

/* ---- The parts of a cycle. ---- */

static void step_in_sequence(pt_hierarchy *self, const pt_level *level)
{
    self->active_count = 1;
    for (size_t i = 0; i + 1 < level->count; i++) {
        self->active[0] = i;
        step(self, level, false);
        pass_on(self, level);
    }
}

/* F-relaxation: steps from all C-points at once through the F-points that follow them. Those after
 * the last C-point bear on no other, so they are left out unless `to_the_end`. */
static void relax_f_points(pt_hierarchy *self, const pt_level *level, bool fresh, bool to_the_end)
{
    const pt_level *coarser = level + 1;
    for (size_t offset = 0;; offset++) {
        self->active_count = 0;
        for (size_t j = 0; j + !to_the_end < coarser->count; j++) {
            const size_t i = coarser->points[j].finer + offset;
            if (i + 1 < (j + 1 < coarser->count ? coarser->points[j + 1].finer : level->count)) {
                self->active[self->active_count++] = i;
            }
        }
        if (self->active_count == 0) {
            return;
        }
        step(self, level, fresh && offset == 0);
        pass_on(self, level);
    }
}

/* The steps that end at C-points, whose starts it leaves as they are. */
static void step_to_c_points(pt_hierarchy *self, const pt_level *level)
{
    const pt_level *coarser = level + 1;
    self->active_count = coarser->count - 1;
    for (size_t j = 0; j < self->active_count; j++) {
        self->active[j] = coarser->points[j + 1].finer - 1;
    }
    step(self, level, false);
}

/* After step_to_c_points, sets the targets and the bases of the next level. */
static void restrict_to_coarser(pt_hierarchy *self, const pt_level *level)
{
    const pt_level *coarser = level + 1;
    for (size_t j = 0; j < self->active_count; j++) {
        const pt_point *last = &level->points[self->active[j]];
        const pt_point *point = &coarser->points[j];
        pt_schedule_move(self->schedule, chunk_at(self, last)->owner, last->end,
                         chunk_at(self, point)->owner, point->target);
        self->active[j] = j;
    }
    pt_schedule_exchange(self->schedule);
    begin_batch(self, coarser);
    for (size_t j = 1; j < self->active_count; j++) {
        const pt_point *point = &coarser->points[j];
        if (point->start != NULL) {
            submit(self, point, point->base);
        }
    }
    finish_batch(self, coarser);
}

/* Relaxes and restricts on each level from `top`, and solves on the coarsest. The F-points of `top`
 * are up to date unless it is `fresh`. */
static void descend(pt_hierarchy *self, const pt_level *top, bool fresh)
{
    for (const pt_level *level = top; level < self->coarsest; level++) {
        if (fresh || level > top) {
            relax_f_points(self, level, true, false);
        }
        step_to_c_points(self, level);
        if (self->relaxation == PARATIME_RELAX_FCF) {
            pass_on(self, level);
            relax_f_points(self, level, false, false);
            step_to_c_points(self, level);
        }
        restrict_to_coarser(self, level);
    }
    step_in_sequence(self, self->coarsest);
}

/* Carries the coarsest level's states to each finer one, as far as `top`. */
static void ascend(pt_hierarchy *self, const pt_level *top)
{
    for (const pt_level *coarser = self->coarsest; coarser > top; coarser--) {
        relax_f_points(self, coarser - 1, false, true);
    }
}

void pt_hierarchy_correct(pt_hierarchy *hierarchy, size_t last)
{
    lay_out(hierarchy, 0, last, hierarchy->count);
    hierarchy->predicts = false;
    descend(hierarchy, hierarchy->levels, true);
    if (hierarchy->cycle == PARATIME_CYCLE_F) {
        /* Each level, on the way back, has a V-cycle of its own. */
        for (const pt_level *above = hierarchy->coarsest; above > hierarchy->levels; above--) {
            ascend(hierarchy, above - 1);
            descend(hierarchy, above - 1, false);
        }
    }
    ascend(hierarchy, hierarchy->levels);
}

void pt_hierarchy_predict(pt_hierarchy *hierarchy, size_t first)
{
    const pt_method_env *env = &hierarchy->method->env;
    /* A boundary that the user leaves out follows from the one before it, on level 1. */
    lay_out(hierarchy, first, env->window->count - 1,
            env->settings->guess != NULL ? 1 : hierarchy->count);
    hierarchy->predicts = true;
    step_in_sequence(hierarchy, hierarchy->coarsest);
    ascend(hierarchy, hierarchy->levels);
}
