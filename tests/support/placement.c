#include "support/placement.h"

enum {
    POOLS = 4
};

static paratime_pool *pools[POOLS]; /* the first is NULL */

placement placement_draw(uint64_t *rng)
{
    static const char *const kernels[] = {"portable", "avx2", "avx512"};
    placement where = {.pool = pools[random_integer(rng, 0, POOLS - 1)]};
    where.kernel = kernels[random_integer(rng, 0, COUNT(kernels) - 1)];
    where.batch = random_bool(rng, 0.5);
    where.contexts = random_bool(rng, 0.3);
    return where;
}

int placement_start_pools(void **state)
{
    (void)state;
    static const size_t workers[POOLS] = {0, 2, 3, 7};
    for (size_t i = 1; i < POOLS; i++) {
        assert_ok(paratime_pool_create(&pools[i], workers[i]));
    }
#ifndef ONLY_RELEASE_1_0
    assert_ok(paratime_pool_set_spinning(pools[2], false));
    paratime_pool_destroy(pools[3]);
    assert_ok(paratime_pool_create_with(&pools[3], workers[3], (size_t)4 << 20, 0, NULL));
    assert_ok(paratime_pool_set_migration(pools[3], false));
#endif
    return 0;
}

int placement_stop_pools(void **state)
{
    (void)state;
    for (size_t i = 0; i < POOLS; i++) {
        paratime_pool_destroy(pools[i]);
    }
    return 0;
}
