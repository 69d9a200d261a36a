/* Allocations that fail while the automatic solver adds levels or a correction, in mid-solve. */
#include "support/resources.h"
#include "support/rod.h"

static paratime_status solve_like(const rod *problem, const paratime_result *whole)
{
    paratime_result *result = NULL;
    const paratime_status status =
        paratime_solve(problem->setup.solver, 0, problem->span, problem->u0, &result);
    if (status == PARATIME_OK) {
        assert_same_result(result, whole);
    } else if (result != NULL) {
        assert_int_equal(paratime_result_stop_reason(result), PARATIME_STOP_FAILED);
        assert_true(paratime_result_final_time(result) < problem->span);
    }
    paratime_result_destroy(result);
    return status;
}

static void fail_each_request(rod problem, const char *choice)
{
    assert_ok(paratime_solver_set_error_estimate(problem.setup.solver, true));
    paratime_result *whole = rod_solve(&problem);
    assert_non_null(strstr(paratime_result_plan_text(whole), choice));
    resources_inject_failures(true);
    RETRY(solve_like(&problem, whole));
    resources_inject_failures(false);
    paratime_result_destroy(whole);
    setup_free(&problem.setup);
}

TEST(a_refused_block_fails_the_solve_whatever_was_chosen)
{
    fail_each_request(rod_make(ROD_CUBIC, "euler", 1 << 13, 128), "coarser level");
    fail_each_request(rod_make(ROD_HEAT, "euler", 1 << 14, 16), "the secant correction");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_refused_block_fails_the_solve_whatever_was_chosen,
                                  resources_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
