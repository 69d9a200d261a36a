/* MGRIT as a solver's method: its table of functions, and the settings that select it. */
#include "method/mgrit/mgrit.h"

enum {
    /* Automatic chunks give the coarsest level at least this many intervals. One alone is not used,
     * and with two or three the steps in sequence are no more than relaxation takes. */
    MIN_COARSEST_INTERVALS = 4,
    /* With this many intervals the coarsest pass is as long as the rest of a V-cycle on six levels
     * with a factor of 4, so a wider window would gain little. */
    WINDOW_COARSEST_INTERVALS = 64,
    /* The states of an automatic window take about this much for each worker, or less. */
    WINDOW_BYTES = 128 * 1024 * 1024,
    /* A chunk's six, and its share of two at each point above level 1. */
    STATES_PER_CHUNK = 8,
};

typedef struct mgrit_method {
    pt_method base;
    pt_mgrit mgrit;
} mgrit_method;

static void add_settings(const pt_settings *settings, pt_fingerprint *fingerprint)
{
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, settings->guess != NULL,
                              "whether there is a guess");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, settings->relaxation,
                              "the relaxation");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, settings->cycle, "the cycle");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, (double)pt_settings_levels(settings),
                              "the number of levels");
    for (const pt_added_level *added = settings->coarsest; added != NULL; added = added->finer) {
        pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, (double)added->stride,
                                  "the chunks in an interval of level %zu", added->number);
        pt_propagator_fingerprint(added->propagator, "added level's", fingerprint);
    }
}

/* Wide enough for the levels and for all lanes, and no wider: where errors do not decay, the
 * iterations grow with the window. */
static size_t choose_window(const pt_plan_input *input, size_t stride)
{
    const size_t wanted = pt_size_max(pt_size_product(WINDOW_COARSEST_INTERVALS, stride),
                                      input->workers * input->fine.lanes);
    const size_t each = WINDOW_BYTES / STATES_PER_CHUNK / sizeof(double) / input->dim;
    return pt_size_min(pt_size_min(wanted, input->workers * pt_size_max(each, 1)), PT_MAX_WINDOW);
}

/* The shorter the chunks, the shorter the critical path, so a chunk is one coarse step. */
static void choose_plan(const pt_settings *settings, pt_plan_input *input)
{
    if (input->one_crossing) {
        return;
    }
    const size_t stride = settings->coarsest != NULL ? settings->coarsest->stride : 1;
    if (input->window == PARATIME_AUTO) {
        input->window = choose_window(input, stride);
    }
    const double span = fabs(input->t1 - input->t0);
    if (input->chunks != PARATIME_AUTO || span == 0) {
        return;
    }
    double chunks =
        fmin(fmax(MIN_COARSEST_INTERVALS * (double)stride, (double)input->workers), PT_MAX_WINDOW);
    if (input->coarse.step > 0) {
        chunks = fmax(chunks, span / input->coarse.step);
    }
    if (input->fine.step > 0) {
        input->chunk_length = span / chunks;
    } else {
        input->chunks = pt_step_count(input->t0, input->t1, span / chunks);
    }
}

static paratime_status open_method(pt_method *method, const double *u0)
{
    PT_TRY(pt_method_open_states(method, u0));
    return pt_mgrit_open(&((mgrit_method *)method)->mgrit, method, method->env.settings);
}

static void close_method(pt_method *method)
{
    pt_mgrit_close(&((mgrit_method *)method)->mgrit);
    pt_method_close_states(method);
}

static paratime_status iterate(pt_method *method, pt_iteration *iteration)
{
    return pt_mgrit_iterate(&((mgrit_method *)method)->mgrit, iteration);
}

static pt_multilevel_work multilevel_work(const pt_method *method, pt_counts *counts)
{
    const pt_mgrit *self = &((const mgrit_method *)method)->mgrit;
    const pt_settings *settings = method->env.settings;
    pt_mgrit_add_counts(self, counts);
    bool counted = pt_propagator_traits(settings->fine).counts_work &&
                   pt_propagator_traits(settings->coarse).counts_work;
    for (const pt_added_level *added = settings->coarsest; added != NULL; added = added->finer) {
        counted &= pt_propagator_traits(added->propagator).counts_work;
    }
    return (pt_multilevel_work){.critical_path = counted ? self->schedule.critical_path : NAN,
                                .more_fine_solves = self->relaxation_solves};
}

const pt_method_ops pt_mgrit_ops = {
    .name = "MGRIT",
    .size = sizeof(mgrit_method),
    .fingerprint = add_settings,
    .choose_plan = choose_plan,
    .open = open_method,
    .iterate = iterate,
    .retire = pt_method_move_head,
    .multilevel_work = multilevel_work,
    .close = close_method,
};

/* ---- The settings. ---- */

static paratime_status require_coarse(const char *caller, const paratime_solver *solver)
{
    PT_REQUIRE_IN(caller, solver->settings.coarse != NULL,
                  "the solver chooses its coarse propagator and its levels as it runs; to set "
                  "those of MGRIT, "
                  "start from paratime_solver_create");
    return PARATIME_OK;
}

static paratime_status require_mgrit(const char *caller, const paratime_solver *solver,
                                     const char *setting)
{
    const pt_method_ops *method = solver->settings.method;
    PT_REQUIRE_IN(caller, method->check_level == NULL,
                  "the solver is %s, and only MGRIT has a %s to choose", method->name, setting);
    return PARATIME_OK;
}

static void select_method(pt_settings *settings)
{
    const bool needed = settings->coarsest != NULL || settings->relaxation != PARATIME_RELAX_F;
    settings->multilevel = needed ? &pt_mgrit_ops : NULL;
}

paratime_status paratime_solver_add_level(paratime_solver *solver, paratime_propagator *propagator,
                                          size_t factor)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE_POINTER(propagator);
    pt_settings *settings = &solver->settings;
    if (settings->method->check_level != NULL) {
        PT_TRY(settings->method->check_level(__func__, settings, propagator, factor));
        return pt_settings_add_level(settings, propagator, factor);
    }
    PT_TRY(require_coarse(__func__, solver));
    PT_REQUIRE(factor >= 2 && factor <= PARATIME_MAX_STEPS,
               "factor is %zu; it must be from 2 to %g", factor, (double)PARATIME_MAX_STEPS);
    PT_REQUIRE(
        propagator->dim == settings->fine->dim,
        "the propagator has dimension %zu but fine has %zu; they must agree (a smaller model "
        "needs paratime_propagator_create_reduced)",
        propagator->dim, settings->fine->dim);
    PT_TRY(pt_settings_add_level(settings, propagator, factor));
    select_method(settings);
    return PARATIME_OK;
}

paratime_status paratime_solver_set_relaxation(paratime_solver *solver,
                                               paratime_relaxation relaxation)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(relaxation == PARATIME_RELAX_F || relaxation == PARATIME_RELAX_FCF,
               "relaxation is %d; it must be PARATIME_RELAX_F or PARATIME_RELAX_FCF",
               (int)relaxation);
    PT_TRY(require_mgrit(__func__, solver, "relaxation"));
    if (relaxation != PARATIME_RELAX_F) {
        PT_TRY(require_coarse(__func__, solver));
    }
    solver->settings.relaxation = relaxation;
    select_method(&solver->settings);
    return PARATIME_OK;
}

paratime_status paratime_solver_set_cycle(paratime_solver *solver, paratime_cycle cycle)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(cycle == PARATIME_CYCLE_V || cycle == PARATIME_CYCLE_F,
               "cycle is %d; it must be PARATIME_CYCLE_V or PARATIME_CYCLE_F", (int)cycle);
    PT_TRY(require_mgrit(__func__, solver, "cycle"));
    solver->settings.cycle = cycle;
    return PARATIME_OK;
}
