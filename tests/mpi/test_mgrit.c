/* MGRIT gives the same bits on any ranks. */
#include "run.h"
#include "support/rod.h"

/* With factors 3 and 2, and the `variant` of relaxation and cycle. */
static scenario with_levels(scenario plan, size_t variant)
{
    plan.factors[0] = 3;
    plan.factors[1] = 2;
    plan.relaxation = (paratime_relaxation)(variant % 2);
    plan.cycle = (paratime_cycle)(variant / 2 % 2);
    plan.chunks = plan.chunks != 0 ? plan.chunks : 23;
    return plan;
}

static void expect(scenario plan, paratime_status status)
{
    test_run *run = run_make(plan, &everyone);
    assert_int_equal(assert_as_threaded(run), status);
    size_t coarse = 0;
    for (size_t level = 1; level < paratime_result_levels(run->result); level++) {
        coarse += paratime_result_level_count(run->result, level, PARATIME_COUNT_RHS);
    }
    assert_int_equal(coarse, paratime_result_coarse_count(run->result, PARATIME_COUNT_RHS));
    run_free(run);
}

TEST(each_relaxation_and_cycle_gives_the_same_bits_in_any_window)
{
    for (size_t variant = 0; variant < 4; variant++) {
        expect(with_levels((scenario){.interval = 0.07}, variant), PARATIME_OK);
        expect(with_levels((scenario){.chunks = 31, .window = 17, .custom = true}, variant),
               PARATIME_OK);
    }
    expect((scenario){.relaxation = PARATIME_RELAX_FCF, .estimate = true}, PARATIME_OK);
    expect(with_levels((scenario){.chunks = 2}, 1), PARATIME_OK);
}

TEST(the_other_settings_give_the_same_bits)
{
    const scenario plans[] = {{.criterion = CUSTOM_RULE},
                              {.criterion = UPDATE, .workers = 2},
                              {.estimate = true, .window = 14},
                              {.reduced = true, .guess = BAD_GUESS, .window = 14},
                              {.guess = BAD_GUESS},
                              {.chunks = PARATIME_AUTO}};
    for (size_t i = 0; i < COUNT(plans); i++) {
        expect(with_levels(plans[i], i), PARATIME_OK);
    }
    expect(with_levels((scenario){.max_iterations = 2}, 1), PARATIME_ERR_BUDGET);
}

TEST(levels_that_blow_up_are_survived)
{
    const scenario plan = {
        .chunks = 28, .t1 = 5.6, .fine_step = 0.004, .coarse_step = 10, .custom = true};
    test_run *run = run_make(with_levels(plan, 1), &everyone);
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    assert_in_range(paratime_result_window_chunks(run->result, 1), 1, plan.chunks - 1);
    run_free(run);
}

TEST(the_critical_path_is_that_of_threads)
{
    const scenario plan = with_levels((scenario){0}, 3);
    test_run *run = run_make(plan, &everyone);
    test_run *threaded = run_make_local(plan, &alone);
    assert_ok(run_solve(run));
    assert_ok(run_solve(threaded));
    assert_near(paratime_result_model_speedup(run->result) /
                    paratime_result_model_speedup(threaded->result),
                1, 1e-12);
    run_free(threaded);
    run_free(run);
}

TEST(an_error_on_one_rank_brings_all_back)
{
    for (size_t call = 1; call < 120; call += 13) {
        test_run *run = run_make(with_levels((scenario){0}, call), &everyone);
        if (world_rank == 1) {
            run->fault = (callback_fault){call % 3 == 0 ? FINE : COARSE, call / 4 + 1, -3, false};
        }
        assert_all_fail(run_solve(run), PARATIME_ERR_CALLBACK, "-3");
        run_free(run);
    }
}

TEST(ranks_must_agree_on_the_levels)
{
    const char *const words[] = {"the relaxation", "the cycle", "the number of levels", "level 3"};
    for (size_t i = 0; i < COUNT(words); i++) {
        const size_t odd = world_rank == 1 ? i + 1 : 0;
        scenario plan = with_levels((scenario){0}, odd < 3 ? odd : 0);
        plan.factors[1] = odd == 3 ? 0 : odd == 4 ? 5 : 2;
        test_run *run = run_make(plan, &everyone);
        assert_all_refused(run_solve(run), words[i]);
        run_free(run);
    }
}

TEST(the_automatic_solver_adds_the_levels_and_the_correction_that_it_does_alone)
{
    const rod_kind kinds[] = {ROD_CUBIC, ROD_HEAT};
    const char *const words[] = {"MGRIT", "secant"};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        const rod problem = rod_make(kinds[i], "euler", 1 << 16, 128);
        assert_ok(paratime_solver_set_window(problem.setup.solver, 64));
        paratime_result *expected = rod_solve(&problem);
        assert_non_null(strstr(paratime_result_plan_text(expected), words[i]));
        assert_ok(paratime_solver_set_communicator(problem.setup.solver, everyone.time));
        paratime_result *result = rod_solve(&problem);
        assert_string_equal(paratime_result_plan_text(result), paratime_result_plan_text(expected));
        assert_int_equal(paratime_result_iterations(result), paratime_result_iterations(expected));
        assert_same_bits(paratime_result_final_state(result), paratime_result_final_state(expected),
                         ROD_POINTS);
        assert_between(paratime_result_model_speedup(result) /
                           paratime_result_model_speedup(expected),
                       0.999, 1.001);
        paratime_result_destroy(expected);
        paratime_result_destroy(result);
        setup_free(&problem.setup);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_relaxation_and_cycle_gives_the_same_bits_in_any_window),
        cmocka_unit_test(the_other_settings_give_the_same_bits),
        cmocka_unit_test(levels_that_blow_up_are_survived),
        cmocka_unit_test(the_critical_path_is_that_of_threads),
        cmocka_unit_test(an_error_on_one_rank_brings_all_back),
        cmocka_unit_test(ranks_must_agree_on_the_levels),
        cmocka_unit_test(
            the_automatic_solver_adds_the_levels_and_the_correction_that_it_does_alone),
    };
    ranks_start(argc, argv, MPI_THREAD_FUNNELED);
    return ranks_finish(cmocka_run_group_tests(tests, NULL, NULL));
}
