/* PFASST as a solver's method: what its levels must be, its memory, and its table of functions. */
#include <paratime/sdc.h>

#include "base/float_env.h"
#include "method/pfasst/pfasst.h"

/* The propagator of a level, as the user gave it. */
static const paratime_propagator *given_level(const pt_settings *settings, size_t level)
{
    const pt_added_level *added = settings->coarsest;
    while (level >= 2 && added->number > level) {
        added = added->finer;
    }
    return level >= 2 ? added->propagator : level == 1 ? settings->coarse : settings->fine;
}

/* The same without its transfers. */
static const paratime_propagator *inner_level(const pt_settings *settings, size_t level)
{
    return pt_reduced_inner(given_level(settings, level), &(pt_transfers){0});
}

/* ---- Checks. ---- */

static paratime_status check_nodes(const char *caller, const char *name, const pt_sdc_settings *sdc)
{
    PT_REQUIRE_IN(caller, sdc->scheme.family != PT_NODES_GAUSS,
                  "%s has Gauss nodes; PFASST needs a node at the end of the step, as Radau and "
                  "Lobatto nodes have",
                  name);
    return PARATIME_OK;
}

static paratime_status check_fine(const char *caller, const paratime_propagator *fine)
{
    const pt_sdc_settings *sdc = pt_sdc_settings_of(fine);
    PT_REQUIRE_IN(caller, sdc != NULL, "fine is not SDC; use paratime_propagator_create_sdc");
    PT_REQUIRE_IN(caller, sdc->sweeps == 0,
                  "fine has a set number of sweeps, but PFASST sweeps it to its tolerance");
    return check_nodes(caller, "fine", sdc);
}

/* `finer` is the SDC propagator of the level before. */
static paratime_status check_coarser(const char *caller, const char *name,
                                     const paratime_propagator *finer,
                                     const paratime_propagator *given)
{
    const paratime_propagator *inner = pt_reduced_inner(given, &(pt_transfers){0});
    const pt_sdc_settings *sdc = pt_sdc_settings_of(inner);
    PT_REQUIRE_IN(caller, sdc != NULL, "%s is neither SDC nor a reduced propagator around SDC",
                  name);
    PT_REQUIRE_IN(
        caller, given->dim == finer->dim,
        "%s has dimension %zu but the SDC of the level before has %zu; they must agree (a "
        "coarser grid needs paratime_propagator_create_reduced)",
        name, given->dim, finer->dim);
    PT_REQUIRE_IN(
        caller, fabs(inner->step - finer->step) <= pt_time_rounding(0, finer->step),
        "%s has the step %.15g but fine has %.15g; all levels of PFASST take the same step", name,
        inner->step, finer->step);
    const size_t most = pt_sdc_settings_of(finer)->scheme.nodes.count;
    PT_REQUIRE_IN(caller, sdc->scheme.nodes.count <= most,
                  "%s has %zu nodes, more than the %zu of the level before", name,
                  sdc->scheme.nodes.count, most);
    return check_nodes(caller, name, sdc);
}

static paratime_status check_level(const char *caller, const pt_settings *settings,
                                   const paratime_propagator *propagator, size_t factor)
{
    PT_REQUIRE_IN(caller, factor == 1,
                  "factor is %zu; for PFASST it must be 1, since all its levels take the same step",
                  factor);
    return check_coarser(caller, "the propagator",
                         inner_level(settings, pt_settings_levels(settings) - 1), propagator);
}

/* The propagators' settings may have changed since they were given. */
static paratime_status check_solve(const pt_settings *settings, const pt_grid *grid)
{
    static const char *const caller = "paratime_solve";
    PT_TRY(check_fine(caller, settings->fine));
    for (size_t level = 1; level < pt_settings_levels(settings); level++) {
        PT_TRY(check_coarser(caller, level == 1 ? "coarse" : "an added level",
                             inner_level(settings, level - 1), given_level(settings, level)));
    }
    const size_t steps = pt_step_count(grid->t0, grid->t1, settings->fine->step);
    PT_REQUIRE_IN(
        caller, settings->chunks == PARATIME_AUTO || settings->chunks == steps || grid->cells == 0,
        "chunks is %zu, but a chunk of PFASST is one step and the span has %zu; to choose "
        "how many run at once, call paratime_solver_set_window",
        settings->chunks, steps);
    PT_REQUIRE_IN(
        caller, grid->cells == 0 || grid->cells == steps,
        "the step is lost in the rounding of t near %g; count time from nearer to the span",
        grid->t0);
    PT_REQUIRE_IN(caller, settings->guess == NULL,
                  "a guess is set, but PFASST predicts its steps on the coarsest level");
    return PARATIME_OK;
}

/* ---- The table. ---- */

static void add_settings(const pt_settings *settings, pt_fingerprint *fingerprint)
{
    const size_t levels = pt_settings_levels(settings);
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, (double)levels,
                              "the number of levels");
    for (size_t level = 1; level < levels; level++) {
        pt_propagator_fingerprint(inner_level(settings, level), "coarser level's", fingerprint);
    }
}

static void choose_plan(const pt_settings *settings, pt_plan_input *input)
{
    const size_t window = pt_settings_window(settings);
    input->one_crossing = false;
    input->chunks = pt_step_count(input->t0, input->t1, input->fine.step);
    input->window = window != PARATIME_AUTO ? window : input->workers;
}

static double sweep_work(const paratime_propagator *propagator)
{
    const pt_sdc_settings *sdc = pt_sdc_settings_of(propagator);
    return (double)pt_size_max(sdc->sweeps, 1) *
           pt_sweep_costs_of(propagator->problem, &sdc->scheme).sweep;
}

static paratime_status open_step(const pt_pfasst *self, pt_pfasst_step *step)
{
    const pt_method_env *env = &self->base.env;
    PT_NEW(step->levels, self->levels, "the levels of PFASST");
    for (size_t level = 0; level < self->levels; level++) {
        PT_TRY(pt_sdc_level_open(&step->levels[level], given_level(env->settings, level),
                                 level > 0 ? step->levels[level - 1].sweeper : NULL,
                                 env->stepping));
    }
    return pt_alone_open(&step->alone, &step->levels[0], env->processes->space);
}

static paratime_status open_method(pt_method *method, const double *u0)
{
    pt_pfasst *self = (pt_pfasst *)method;
    const pt_settings *settings = method->env.settings;
    const pt_window *window = method->env.window;
    PT_TRY(check_solve(settings, &window->grid));
    PT_TRY(pt_method_open_states(method, u0));
    method->resolution = pt_sdc_settings_of(settings->fine)->tolerance;
    self->levels = pt_settings_levels(settings);
    self->sweep_work[0] = sweep_work(settings->fine);
    self->sweep_work[1] = sweep_work(inner_level(settings, self->levels - 1));
    PT_NEW(self->latest_end, method->env.dim, "a state");
    PT_NEW(self->positions, window->capacity, "the window's chunks");
    PT_NEW(self->local, window->slots, "the window's chunks");
    /* The stages are a restriction, rounds on the coarsest level, and two for each other level. */
    PT_NEW(self->measured_gain, window->capacity + 2 * self->levels, "the stages of PFASST");
    self->stage_work = self->measured_gain + 1;
    self->gain = 1; /* which is typical, and stands if the first step is at rest */
    PT_NEW(self->steps, window->slots, "the window's chunks");
    for (size_t slot = 0; slot < window->slots; slot++) {
        PT_TRY(open_step(self, &self->steps[slot]));
    }
    return PARATIME_OK;
}

static void close_method(pt_method *method)
{
    pt_pfasst *self = (pt_pfasst *)method;
    for (size_t slot = 0; self->steps != NULL && slot < method->env.window->slots; slot++) {
        pt_sdc_level *levels = self->steps[slot].levels;
        for (size_t level = 0; levels != NULL && level < self->levels; level++) {
            pt_sdc_level_close(&levels[level]);
        }
        free(levels);
        pt_alone_close(&self->steps[slot].alone);
    }
    free(self->steps);
    free(self->measured_gain);
    free(self->local);
    free(self->positions);
    free(self->latest_end);
    pt_method_close_states(method);
}

/* What SDC alone would take for this rank's steps among the first `count` in the window. It is a
 * whole number, so that sums of it do not depend on the ranks. */
static double serial_work(const pt_pfasst *self, size_t count)
{
    double work = 0;
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(self->base.env.window, position);
        if (pt_chunk_is_local(chunk)) {
            const pt_pfasst_step *step = &self->steps[chunk->slot];
            const double sweeps = fmax(ceil(pt_alone_digits(&step->alone) / self->gain), 1);
            work += round(step->alone_work > 0 ? step->alone_work
                                               : fmin(sweeps, PT_MAX_SWEEPS) * step->mean_work);
        }
    }
    return work;
}

static void retire(pt_method *method, size_t count)
{
    pt_pfasst *self = (pt_pfasst *)method;
    self->serial_work += serial_work(self, count);
    pt_method_move_head(method, count);
}

static pt_multilevel_work multilevel_work(const pt_method *method, pt_counts *counts)
{
    const pt_pfasst *self = (const pt_pfasst *)method;
    for (size_t slot = 0; slot < method->env.window->slots; slot++) {
        for (size_t level = 0; level < self->levels; level++) {
            pt_counts_add(&counts[level], &self->steps[slot].levels[level].sweeper->base.counts);
        }
    }
    const pt_window *window = method->env.window;
    const double last_time =
        window->solved > 0 ? pt_window_chunk(window, window->solved - 1)->t1 : window->head_time;
    double work[] = {self->serial_work + serial_work(self, window->solved), self->critical_path};
    pt_comm_sum(method->env.processes->time, work, 1);
    pt_comm_sum(method->env.processes->space, work, 2);
    return (pt_multilevel_work){.critical_path = work[1],
                                .serial_rate = work[0] / fabs(last_time - window->grid.t0)};
}

static const pt_method_ops ops = {
    .name = "PFASST",
    .size = sizeof(pt_pfasst),
    .check_level = check_level,
    .fingerprint = add_settings,
    .choose_plan = choose_plan,
    .open = open_method,
    .iterate = pt_pfasst_iterate,
    .retire = retire,
    .multilevel_work = multilevel_work,
    .close = close_method,
};

paratime_status paratime_solver_create_pfasst(paratime_solver **out, paratime_propagator *fine,
                                              paratime_propagator *coarse)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(fine);
    PT_REQUIRE_POINTER(coarse);
    PT_TRY(check_fine(__func__, fine));
    PT_TRY(check_coarser(__func__, "coarse", fine, coarse));
    return pt_solver_create(__func__, out, &ops, fine, coarse);
}
