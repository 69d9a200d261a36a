/* Ranks that were given an invalid solve, or different ones, are all told so. */
#include "run.h"
#include "support/stiff.h"

static void assert_never_starts(test_run *run, const char *words)
{
    assert_all_refused(run_solve(run), words);
    assert_null(run->result);
    assert_int_equal(run->calls[FINE] + run->calls[COARSE] + run->calls[OUTPUT], 0);
    run_free(run);
}

TEST(ranks_that_disagree_are_told_on_what)
{
    const struct {
        scenario odd;
        const char *words;
    } cases[] = {
        {{.t1 = 2}, "disagree on t1"},
        {{.chunks = 12}, "disagree on chunks"},
        {{.chunks = PARATIME_AUTO}, "disagree on chunks"},
        {{.window = 3}, "disagree on the window"},
        {{.max_iterations = 5}, "disagree on max_iterations"},
        {{.estimate = true}, "disagree on the error level"},
        {{.correction = PARATIME_CORRECTION_SECANT}, "disagree on the correction"},
        {{.criterion = DEFAULT_RULE}, "disagree on the criterion"},
        {{.interval = 0.5}, "disagree on the output interval"},
        {{.guess = FAIR_GUESS}, "disagree on whether there is a guess"},
        {{.criterion = EXACT}, "disagree on the criterion"},
        {{.criterion = CUSTOM_RULE}, "disagree on the criterion"},
        {{.factors = {2}}, "disagree on the method"},
        {{.sites = 12}, "disagree on the dimension"},
        {{.fine_step = 0.01}, "disagree on the fine step"},
        {{.coarse_step = 0.05}, "disagree on the coarse step"},
        {{.method = "euler"}, "disagree on the fine propagator"},
        {{.reduced = true}, "disagree on the coarse propagator"},
        {{.custom = true}, "disagree on the fine step"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        for (int odd = 0; odd < world_size; odd++) {
            const scenario plan = world_rank == odd ? cases[i].odd : (scenario){0};
            assert_never_starts(run_make(plan, &everyone), cases[i].words);
        }
    }
}

TEST(a_disagreement_gives_the_ranks_and_both_values)
{
    test_run *run = run_make((scenario){.t1 = everyone.time_rank == 1 ? 0.75 : 0.5}, &everyone);
    assert_never_starts(run, "paratime_solve: ranks 0 and 1 disagree on t1: 0.5 and 0.75");
}

TEST(whole_columns_of_ranks_that_disagree_are_told)
{
    if (everyone.space_size > 1) {
        test_run *run = run_make((scenario){.chunks = 4 + (size_t)everyone.space_rank}, &everyone);
        assert_never_starts(run, "space ranks 0 and 1 disagree on chunks");
    } else {
        test_run *run = run_make((scenario){.batch = world_rank == 1}, &everyone);
        assert_never_starts(run, "disagree on whether there is a batch right-hand side");
        run = run_make((scenario){.custom = true, .batch = world_rank == 1}, &everyone);
        assert_never_starts(run, "disagree on the fine propagator");
        run = run_make((scenario){.own_norm = world_rank == 1}, &everyone);
        assert_never_starts(run, "disagree on the norm");
        run = run_make((scenario){.split = world_rank == 1}, &everyone);
        assert_never_starts(run, "disagree on the fine propagator");
        run = run_make((scenario){.method = world_rank == 1 ? "ark4" : "esdirk4"}, &everyone);
        assert_never_starts(run, "disagree on the fine propagator");
        run = run_make((scenario){.method = "ars222", .split = true, .constant = world_rank == 1},
                       &everyone);
        assert_never_starts(run, "disagree on the fine propagator");
        scenario adaptive = {.method = "radau5", .adaptive = true};
        run = run_make(adaptive, &everyone);
        assert_ok(paratime_propagator_set_longest_step(run->setup.coarse, 1 + (world_rank == 1)));
        assert_never_starts(run, "disagree on the coarse propagator");
        adaptive.breakpoint = world_rank == 1 ? 0.5 : 0.6;
        assert_never_starts(run_make(adaptive, &everyone), "disagree on the fine propagator");
    }
}

TEST(the_start_the_scales_and_keep_states_must_agree_too)
{
    test_run *run = run_make((scenario){0}, &everyone);
    run->u0[0] = world_rank == 1 ? nextafter(run->u0[0], 100) : run->u0[0];
    assert_never_starts(run, "disagree on u0");

    run = run_make((scenario){.custom = true}, &everyone);
    const double scales[] = {1, world_rank == 1 ? 2 : 1, 1, 1, 1, 1, 1};
    assert_ok(paratime_propagator_set_scales(run->setup.fine, scales));
    assert_never_starts(run, "disagree on the scales");

    run = run_make((scenario){0}, &everyone);
    assert_all_refused(paratime_solve(run->setup.solver, world_rank == 1, 2, run->u0, &run->result),
                       "disagree on t0");
    assert_ok(paratime_solver_set_keep_states(run->setup.solver, world_rank == 1));
    assert_never_starts(run, "disagree on keep_states");
}

TEST(pools_and_monitors_may_differ)
{
    test_run *run = run_make((scenario){.workers = (size_t)world_rank + 1}, &everyone);
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    run_free(run);

    run =
        run_make((scenario){.chunks = PARATIME_AUTO, .workers = (size_t)world_rank + 1}, &everyone);
    if (world_rank != 1) {
        assert_ok(paratime_solver_set_monitor(run->setup.solver, NULL, NULL));
    }
    assert_ok(run_solve(run));
    assert_int_equal(run->calls[MONITOR],
                     world_rank == 1 ? paratime_result_iterations(run->result) : 0);
    run_free(run);
}

TEST(an_invalid_argument_on_one_rank_reaches_all)
{
    test_run *run = run_make((scenario){0}, &everyone);
    paratime_solver *solver = run->setup.solver;
    paratime_result *result = NULL;
    for (int failing_rank = 0; failing_rank < world_size; failing_rank++) {
        const bool me = world_rank == failing_rank;
        const double *u0 = run->u0;
        assert_all_refused(paratime_solve(solver, 0, 1, u0, me ? NULL : &result), "out is NULL");
        assert_all_refused(paratime_solve(solver, 0, 1, me ? NULL : u0, &result), "u0 is NULL");
        assert_all_refused(paratime_solve(solver, 0, me ? NAN : 1, u0, &result), "t1");
        assert_all_refused(paratime_solve(solver, 0, me ? 1e20 : 1, u0, &result), "the fine step");
        const double sound = u0[1];
        run->u0[1] = me ? INFINITY : sound;
        assert_all_refused(paratime_solve(solver, 0, 1, u0, &result), "u0[1]");
        run->u0[1] = sound;
        assert_null(result);
    }
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    run_free(run);
}

TEST(shared_states_need_a_norm_no_pool_and_a_method_that_can_share)
{
    layout where = layout_split(MPI_COMM_WORLD, everyone.space_size > 1 ? 2 : world_size);
    test_run *run = run_make((scenario){.custom = true}, &where);
    if (world_rank == 1) {
        assert_ok(paratime_propagator_set_norm(run->setup.fine, NULL, NULL));
    }
    assert_never_starts(run, "needs a norm that reduces over it");

    run = run_make((scenario){0}, &where);
    if (world_rank == 2) {
        setup_set_workers(&run->setup, 2);
    }
    assert_never_starts(run, "there can be no pool");

    const char *const words = "must be custom or explicit with a fixed step";
    assert_never_starts(run_make((scenario){.method = implicit_methods[0]}, &where), words);
    assert_never_starts(run_make((scenario){.method = "dopri5", .adaptive = true}, &where), words);
    layout_free(&where);
}

TEST(one_rank_predicts_alone_unless_states_are_shared)
{
    test_run *run = run_make((scenario){.own_norm = true}, &everyone);
    size_t iterations = 0;
    if (world_rank == 0) {
        const paratime_status status =
            paratime_predict_iterations(run->setup.solver, 0, run->plan.t1, run->u0, &iterations);
        const bool shared = everyone.space_size > 1;
        assert_fails(status, shared ? PARATIME_ERR_ARGUMENT : PARATIME_OK,
                     shared ? "shared between ranks" : NULL);
    }
    assert_ok(run_solve(run));
    assert_true(iterations == 0 || iterations == paratime_result_iterations(run->result));
    run_free(run);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranks_that_disagree_are_told_on_what),
        cmocka_unit_test(a_disagreement_gives_the_ranks_and_both_values),
        cmocka_unit_test(whole_columns_of_ranks_that_disagree_are_told),
        cmocka_unit_test(the_start_the_scales_and_keep_states_must_agree_too),
        cmocka_unit_test(pools_and_monitors_may_differ),
        cmocka_unit_test(an_invalid_argument_on_one_rank_reaches_all),
        cmocka_unit_test(shared_states_need_a_norm_no_pool_and_a_method_that_can_share),
        cmocka_unit_test(one_rank_predicts_alone_unless_states_are_shared),
    };
    ranks_start(argc, argv, MPI_THREAD_FUNNELED);
    return ranks_finish(cmocka_run_group_tests(tests, NULL, NULL));
}
