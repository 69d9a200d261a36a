/* Setting a solve up. */
#include "driver/run.h"

#include "base/memory.h"
#include "base/vector.h"

static const char *const caller = "paratime_solve";

static paratime_status check_shared_states(const pt_settings *settings, const pt_situation *given)
{
    PT_REQUIRE_IN(
        caller, pt_propagator_norm(settings->fine)->fn != NULL,
        "with a space communicator the fine propagator needs a norm that reduces over it");
    PT_REQUIRE_IN(caller, given->fine.keeps_consensus && given->coarse.keeps_consensus,
                  "with a space communicator the propagators must be custom or explicit with a "
                  "fixed step; the others would solve for each rank's part alone");
    PT_REQUIRE_IN(caller, pt_pool_workers(settings->pool) == 1,
                  "with a space communicator callbacks are collective, so there can be no pool");
    return PARATIME_OK;
}

static paratime_status check(const pt_run *run, const pt_situation *given, const double *u0)
{
    const double t0 = given->t0;
    const double t1 = given->t1;
    PT_TRY(pt_check_span(caller, t0, t1));
    PT_TRY(pt_check_finite(caller, "u0", given->dim, u0));
    PT_TRY(pt_check_step_count(caller, "the fine step", t0, t1, given->fine.step));
    PT_TRY(pt_check_step_count(caller, "the coarse step", t0, t1, given->coarse.step));
    PT_TRY(
        pt_check_step_count(caller, "the output interval", t0, t1, run->settings.output_interval));
    PT_REQUIRE_IN(caller,
                  run->team.time == NULL || run->team.time->allows_threads || given->workers == 1,
                  "MPI runs with MPI_THREAD_SINGLE, which allows no pool; ask MPI_Init_thread for "
                  "MPI_THREAD_FUNNELED");
    return pt_team_shares_states(&run->team) ? check_shared_states(&run->settings, given)
                                             : PARATIME_OK;
}

static pt_situation survey(const pt_run *run, double t0, double t1)
{
    const pt_settings *settings = &run->settings;
    pt_situation given = {.t0 = t0,
                          .t1 = t1,
                          .chunks = settings->chunks,
                          .window = pt_settings_window(settings),
                          .fine = pt_propagator_traits(settings->fine),
                          .coarse = pt_propagator_traits(settings->coarse),
                          .dim = settings->fine->dim,
                          .workers = pt_pool_workers(settings->pool),
                          .by_jumps = pt_settings_criterion(settings)->rule == PT_RULE_JUMP};
    if (pt_team_shares_states(&run->team)) {
        /* Collective callbacks must come in the same order on parts of any size. */
        given.fine.lanes = given.fine.lane_multiple = 1;
        given.fine.lane_gain = 1;
    }
    return given;
}

/* Ranks may differ in their pools and in the size of their part, but must make one plan. */
static void unify(const pt_team *team, pt_situation *given)
{
    double largest[] = {-(double)given->workers, (double)given->dim, given->fine.step_work};
    pt_team_maximum(team, largest, sizeof largest / sizeof *largest);
    given->workers = (size_t)-largest[0] * pt_group_size(team->time);
    given->dim = (size_t)largest[1];
    given->fine.step_work = largest[2];
}

static paratime_status allocate(pt_run *run, const double *u0)
{
    const pt_settings *settings = &run->settings;
    const pt_planner *planner = &run->planner;
    const size_t dim = settings->fine->dim;
    PT_TRY(pt_window_open(&run->window, planner->grid, planner->capacity, dim, u0, settings->time));
    PT_NEW(run->fates, planner->capacity, "the window's chunks");
    PT_NEW(run->measures, planner->capacity, "the window's chunks");
    PT_NEW(run->scratch, dim, "a state");
    PT_TRY(pt_norm_copy(pt_propagator_norm(settings->fine), dim, &run->norm));
    PT_TRY(pt_output_open(&run->output, settings, &run->window, &run->team, planner->given.dim));
    PT_TRY(pt_result_create(&run->result, dim, planner->grid.t0, planner->capacity,
                            settings->keep_states));
    run->result->classic = pt_planner_is_classic(planner);

    const pt_stepping stepping = {
        .cancel = run->cancel,
        .consensus = pt_team_shares_states(&run->team) ? &run->team.consensus : NULL};
    PT_TRY(pt_crew_open(&run->crew, settings, &planner->given.fine, stepping,
                        run->window.local_capacity, &run->output));
    return pt_stepper_create(&run->coarse, settings->coarse, stepping);
}

paratime_status pt_run_open(pt_run *run, double t0, double t1, const double *u0,
                            paratime_status refusal)
{
    PT_TRY(pt_team_open(&run->team, run->settings.time, run->settings.space));
    pt_situation given = survey(run, t0, t1);
    PT_TRY(pt_team_agree(&run->team, refusal != PARATIME_OK ? refusal : check(run, &given, u0)));
    PT_TRY(pt_run_compare_settings(run, &given, u0));
    unify(&run->team, &given);
    run->planner = pt_planner_make(&given);
    /* Automatic chunks start short. What the user's chunks cost is known only after a batch, and
     * the user's guesses are trusted until then. */
    if (given.chunks == PARATIME_AUTO && run->settings.guess == NULL) {
        pt_run_allow_guesses(run, 0);
    }
    return pt_team_agree(&run->team, allocate(run, u0));
}

void pt_run_close(pt_run *run)
{
    pt_stepper_destroy(run->coarse);
    pt_crew_close(&run->crew);
    paratime_result_destroy(run->result);
    pt_output_close(&run->output);
    pt_norm_free(&run->norm);
    free(run->scratch);
    free(run->measures);
    free(run->fates);
    pt_window_close(&run->window);
    pt_team_close(&run->team);
}
