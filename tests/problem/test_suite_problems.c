/* A wrong Jacobian or a false declaration in the benchmark suite would only show as a speed. */
#include "problems/problems.h"
#include "support/check.h"

TEST(the_callbacks_of_each_problem_agree_with_what_it_declares)
{
    uint64_t seed = 1;
    for (size_t k = 0; k < SUITE_PROBLEMS; k++) {
        const suite_problem *listed = suite_problems[k];
        double u[SUITE_MAX_DIM];
        assert_in_range(listed->dim, 1, SUITE_MAX_DIM);
        assert_ptr_equal(suite_find(listed->name), listed);
        suite_initial_state(listed, u);
        for (size_t i = 0; i < listed->dim; i++) {
            u[i] += 0.1 * uniform(&seed);
        }
        paratime_problem *problem = NULL;
        assert_ok(suite_create_problem(&problem, listed));
        assert_ok(paratime_problem_check(problem, 0, listed->span, u));
        paratime_problem_destroy(problem);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_callbacks_of_each_problem_agree_with_what_it_declares),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
