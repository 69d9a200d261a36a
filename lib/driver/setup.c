#include "driver/setup.h"

static pt_plan_input local_input(const pt_settings *settings, const pt_process_grid *processes,
                                 double t0, double t1)
{
    const paratime_criterion *criterion = pt_settings_criterion(settings);
    pt_plan_input input = {
        .t0 = t0,
        .t1 = t1,
        .chunks = settings->chunks,
        .window = pt_settings_window(settings),
        .fine = pt_steppers_traits(settings->fine, pt_process_grid_splits_states(processes)),
        .coarse = settings->coarse != NULL
                      ? pt_propagator_traits(settings->coarse)
                      : (pt_traits){.counts_work = true, .keeps_consensus = true},
        .chooses_coarse = settings->coarse == NULL,
        /* Levels cannot fill in around the user's guesses, and take no correction. */
        .may_add_levels = settings->coarse == NULL && settings->guess == NULL &&
                          settings->correction == PARATIME_CORRECTION_PLAIN,
        .may_correct = pt_settings_choose_correction(settings),
        .linear =
            settings->fine->problem != NULL && pt_is_linear(&settings->fine->problem->equations),
        .testing_solves = criterion->ops->needs_fine_error ? 2 : 0,
        .derivative_solves = settings->method->takes_correction
                                 ? (double)(settings->method->jobs_per_chunk(settings) - 1)
                                 : 0,
        .tests_updates = criterion->ops->tests_updates,
        .dim = settings->fine->dim,
        .workers = pt_pool_workers(settings->pool),
        .retires_by_jumps = criterion->ops->retires_by_jumps};
    /* Iterating gains next to nothing where no jump is allowed, and the user will compare the
     * answer with that of paratime_propagate. */
    if (input.chunks == PARATIME_AUTO && pt_criterion_allows_no_jump(criterion) &&
        input.fine.crosses_in_pieces) {
        input.one_crossing = true;
        input.window = PARATIME_AUTO;
    }
    return input;
}

/* Adds the part of the input that no other object answers for. */
static void add_plan_input(const pt_plan_input *input, pt_fingerprint *fingerprint)
{
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, input->t0, "t0");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, input->t1, "t1");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, pt_fingerprint_count(input->chunks),
                              "chunks (-1 is automatic)");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, pt_fingerprint_count(input->window),
                              "the window (-1 is automatic)");
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, input->may_correct && input->linear,
                            "whether the Jacobian is constant");
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, input->fine.lane_multiple,
                            "whether there is a batch right-hand side");
}

static paratime_status check_split_states(const char *caller, const pt_settings *settings,
                                          const pt_plan_input *input)
{
    PT_REQUIRE_IN(
        caller, pt_propagator_norm(settings->fine)->fn != NULL,
        "with a space communicator the fine propagator needs a norm that reduces over it");
    PT_REQUIRE_IN(caller, input->fine.keeps_consensus && input->coarse.keeps_consensus,
                  "with a space communicator the propagators must be custom or explicit with a "
                  "fixed step, or SDC with explicit sweeps or your own linear solver; the others "
                  "would solve for each rank's part alone");
    PT_REQUIRE_IN(caller, input->workers == 1,
                  "with a space communicator callbacks are collective, so there can be no pool");
    return PARATIME_OK;
}

static paratime_status check_locally(const char *caller, const pt_settings *settings,
                                     const pt_process_grid *processes, const pt_plan_input *input,
                                     const double *u0)
{
    const double t0 = input->t0;
    const double t1 = input->t1;
    PT_TRY(pt_check_span(caller, t0, t1));
    PT_TRY(pt_check_finite(caller, "u0", input->dim, u0));
    PT_TRY(pt_check_step_count(caller, "the fine step", t0, t1, input->fine.step));
    PT_TRY(pt_check_step_count(caller, "the coarse step", t0, t1, input->coarse.step));
    PT_TRY(pt_check_step_count(caller, "the output interval", t0, t1, settings->output_interval));
    PT_REQUIRE_IN(caller,
                  settings->correction == PARATIME_CORRECTION_PLAIN ||
                      settings->method->takes_correction,
                  "a correction is set, but only Parareal takes one, and the method is %s",
                  settings->method->name);
    PT_REQUIRE_IN(caller,
                  processes->time == NULL || processes->time->allows_threads || input->workers == 1,
                  "MPI runs with MPI_THREAD_SINGLE, which allows no pool; ask MPI_Init_thread for "
                  "MPI_THREAD_FUNNELED");
    return pt_process_grid_splits_states(processes) ? check_split_states(caller, settings, input)
                                                    : PARATIME_OK;
}

static paratime_status compare_processes(const char *caller, const pt_settings *settings,
                                         const pt_process_grid *processes,
                                         const pt_plan_input *input, const double *u0)
{
    pt_fingerprint fingerprint = {0};
    pt_fingerprint_add_hash(&fingerprint, PT_SAME_EVERYWHERE, pt_hash_text(settings->method->name),
                            "the method");
    pt_settings_fingerprint(settings, &fingerprint);
    settings->method->fingerprint(settings, &fingerprint);
    add_plan_input(input, &fingerprint);
    pt_fingerprint_add_hash(&fingerprint, PT_SAME_IN_TIME, pt_hash(0, input->dim, u0), "u0");
    return pt_process_grid_compare(processes, caller, &fingerprint);
}

/* Ranks may differ in their pools and in the size of their part, but must make one plan. It is that
 * for the smallest pool and the largest part. */
static void unify(const pt_process_grid *processes, pt_plan_input *input)
{
    double largest[] = {-(double)input->workers, (double)input->dim, input->fine.step_work};
    pt_process_grid_maximum(processes, largest, sizeof largest / sizeof *largest);
    input->workers = (size_t)-largest[0] * pt_comm_size(processes->time);
    input->dim = (size_t)largest[1];
    input->fine.step_work = largest[2];
}

paratime_status pt_check_solve(const char *caller, const pt_settings *settings,
                               const pt_process_grid *processes, double t0, double t1,
                               const double *u0, paratime_status status, pt_plan_input *input)
{
    *input = local_input(settings, processes, t0, t1);
    if (status == PARATIME_OK) {
        status = check_locally(caller, settings, processes, input, u0);
    }
    PT_TRY(pt_process_grid_agree(processes, status));
    if (pt_process_grid_size(processes) > 1) {
        PT_TRY(compare_processes(caller, settings, processes, input, u0));
        unify(processes, input);
    }
    if (settings->method->choose_plan != NULL) {
        settings->method->choose_plan(settings, input);
    }
    /* With both set, the bits must not depend on the workers or the lanes, so nor may the coarse
     * propagator. */
    if (input->chooses_coarse && input->chunks != PARATIME_AUTO && input->window != PARATIME_AUTO) {
        input->workers = pt_size_min(input->window, input->chunks);
        input->fine.lanes = input->fine.lane_multiple = 1;
        input->fine.lane_gain = 1;
    }
    return PARATIME_OK;
}
