/* The levels and the correction that the automatic solver adds to Parareal. */
#include "support/rod.h"

static bool says(const paratime_result *result, const char *words)
{
    return strstr(paratime_result_plan_text(result), words) != NULL;
}

static paratime_result *solve_to_tolerance(const rod *problem)
{
    paratime_result *result = rod_solve(problem);
    assert_between(recomputed_max_jump(&problem->setup, result), 0, rod_tolerance);
    return result;
}

static int no_guess(size_t boundary, double t, double *u, void *user)
{
    (void)boundary, (void)t, (void)user;
    u[0] = NAN;
    return 0;
}

TEST(levels_shorten_the_path_where_the_coarse_pass_limits_it)
{
    const rod problem = rod_make(ROD_CUBIC, "euler", 1 << 15, 256);
    paratime_result *with = solve_to_tolerance(&problem);
    assert_true(says(with, "coarser levels of MGRIT"));
    assert_in_range(paratime_result_levels(with), 4, 5);
    size_t calls = 0;
    for (size_t level = 1; level < paratime_result_levels(with); level++) {
        assert_true(paratime_result_level_count(with, level, PARATIME_COUNT_RHS) > 0);
        calls += paratime_result_level_count(with, level, PARATIME_COUNT_RHS);
    }
    assert_int_equal(calls, paratime_result_coarse_count(with, PARATIME_COUNT_RHS));

    setup_set_workers(&problem.setup, 3);
    paratime_result *shared = rod_solve(&problem);
    assert_same_result(with, shared);

    /* A guess callback rules levels out. */
    assert_ok(paratime_solver_set_guess(problem.setup.solver, no_guess, NULL));
    paratime_result *without = solve_to_tolerance(&problem);
    assert_int_equal(paratime_result_levels(without), 2);
    assert_true(paratime_result_model_speedup(with) > 2 * paratime_result_model_speedup(without));
    paratime_result_destroy(with);
    paratime_result_destroy(shared);
    paratime_result_destroy(without);
    setup_free(&problem.setup);
}

TEST(levels_serve_a_moving_window_with_the_error_estimate)
{
    const rod problem = rod_make(ROD_CUBIC, "euler", 1 << 15, 500);
    assert_ok(paratime_solver_set_window(problem.setup.solver, 130));
    assert_ok(paratime_solver_set_error_estimate(problem.setup.solver, true));
    paratime_result *result = solve_to_tolerance(&problem);
    assert_true(paratime_result_levels(result) > 2);
    assert_between(paratime_result_error_estimate(result), 0, 100 * rod_tolerance);
    paratime_result_destroy(result);
    setup_free(&problem.setup);
}

TEST(there_are_no_levels_for_few_chunks_for_waves_or_beside_a_correction)
{
    const rod problems[] = {rod_make(ROD_CUBIC, "euler", 1 << 12, 8),
                            rod_make(ROD_WAVE, "backward-euler", 1 << 12, 128),
                            rod_make(ROD_CUBIC, "euler", 1 << 13, 128)};
    assert_ok(paratime_solver_set_correction(problems[2].setup.solver, PARATIME_CORRECTION_SECANT));
    for (size_t i = 0; i < COUNT(problems); i++) {
        paratime_result *result = solve_to_tolerance(&problems[i]);
        assert_int_equal(paratime_result_levels(result), 2);
        paratime_result_destroy(result);
        setup_free(&problems[i].setup);
    }
}

TEST(a_linear_problem_gets_the_secant_correction_unless_it_is_turned_off)
{
    const size_t chunks[] = {32, PARATIME_AUTO};
    for (size_t i = 0; i < COUNT(chunks); i++) {
        const rod problem = rod_make(ROD_HEAT, "euler", 1 << 15, chunks[i]);
        setup_set_workers(&problem.setup, i == 0 ? 1 : 32);
        paratime_result *with = solve_to_tolerance(&problem);
        assert_true(says(with, "the secant correction"));
        assert_in_range(paratime_result_iterations(with), 2, 4);
        assert_ok(paratime_solver_set_correction(problem.setup.solver, PARATIME_CORRECTION_PLAIN));
        paratime_result *without = solve_to_tolerance(&problem);
        assert_false(says(without, "secant"));
        assert_true(paratime_result_model_speedup(with) >
                    1.3 * paratime_result_model_speedup(without));
        paratime_result_destroy(with);
        paratime_result_destroy(without);
        setup_free(&problem.setup);
    }
}

TEST(many_workers_do_not_keep_the_rehearsal_from_an_implicit_try)
{
    const rod problem = rod_make(ROD_HEAT, "euler", 1 << 13, PARATIME_AUTO);
    setup_set_workers(&problem.setup, 128);
    paratime_result *result = solve_to_tolerance(&problem);
    assert_true(paratime_result_model_speedup(result) > 2);
    paratime_result_destroy(result);
    setup_free(&problem.setup);
}

TEST(chunks_that_cost_less_than_its_algebra_get_no_correction)
{
    const rod problem = rod_make(ROD_WAVE, "rk4", 1 << 9, 64);
    paratime_result *result = solve_to_tolerance(&problem);
    assert_false(says(result, "secant"));
    paratime_result_destroy(result);
    setup_free(&problem.setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(levels_shorten_the_path_where_the_coarse_pass_limits_it),
        cmocka_unit_test(levels_serve_a_moving_window_with_the_error_estimate),
        cmocka_unit_test(there_are_no_levels_for_few_chunks_for_waves_or_beside_a_correction),
        cmocka_unit_test(a_linear_problem_gets_the_secant_correction_unless_it_is_turned_off),
        cmocka_unit_test(many_workers_do_not_keep_the_rehearsal_from_an_implicit_try),
        cmocka_unit_test(chunks_that_cost_less_than_its_algebra_get_no_correction),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
