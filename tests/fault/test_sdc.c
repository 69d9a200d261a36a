/* Allocations that fail in SDC. */
#include "support/resources.h"

static int relax(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = cos(t) - u[0] * u[0];
    return 0;
}

TEST(a_refused_block_fails_sdc_and_leaves_nothing_behind)
{
    paratime_problem *problem = NULL;
    paratime_pool *pool = NULL;
    paratime_propagator *sdc = NULL;
    assert_ok(paratime_problem_create_split(&problem, 1, relax, relax, NULL));
    assert_ok(paratime_pool_create(&pool, 2));
    double u[] = {1, 1};
    resources_inject_failures(true);
    RETRY_CREATE(sdc, paratime_propagator_create_sdc(&sdc, problem, 3, 0.1, 1e-10))
    assert_ok(paratime_propagator_set_sdc_preconditioner(sdc, "min-sr-s"));
    RETRY(paratime_propagate(sdc, 0, 1, &u[0]));
    assert_ok(paratime_propagator_set_pool(sdc, pool));
    RETRY(paratime_propagate(sdc, 0, 1, &u[1]));
    resources_inject_failures(false);
    assert_same_bits(&u[0], &u[1], 1);
    paratime_propagator_destroy(sdc);
    paratime_pool_destroy(pool);
    paratime_problem_destroy(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_refused_block_fails_sdc_and_leaves_nothing_behind,
                                  resources_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
