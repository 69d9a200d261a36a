/* Allocations that fail in the check of a custom propagator. */
#include <paratime/batch.h>

#include "support/resources.h"

static inline int decay(double t, double h, double *u, void *user)
{
    (void)t, (void)user;
    u[0] -= h * u[0];
    return 0;
}

PARATIME_DEFINE_BATCH_ADVANCE(advance, advance_lanes, 1, decay, 1e-3)

TEST(a_refused_block_fails_the_check_and_leaves_nothing_behind)
{
    paratime_propagator *custom = NULL;
    paratime_pool *pool = NULL;
    assert_ok(paratime_propagator_create_custom(&custom, 1, advance, NULL));
    assert_ok(paratime_propagator_set_batch_advance(custom, advance_lanes));
    assert_ok(paratime_pool_create(&pool, 2));
    resources_inject_failures(true);
    RETRY(paratime_propagator_check(custom, pool, 0, 1, &(double){1}));
    resources_inject_failures(false);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(custom);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_refused_block_fails_the_check_and_leaves_nothing_behind,
                                  resources_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
