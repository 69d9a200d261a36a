/* Masks and moves on a made-up machine of 4096 CPUs. The linker sends the library's calls here. */
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "pool/on_worker.h"

enum {
    CPUS = 4096,
    MASK_BYTES = CPUS / 8,
    HERE = 3000, /* where every thread runs */
};

static const size_t allowed[] = {5, 1500, HERE, 4095};

static atomic_size_t masks_set, moves_away, moves_back;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
int __wrap_sched_getcpu(void)
{
    return HERE;
}

int __wrap_sched_getaffinity(pid_t thread, size_t bytes, cpu_set_t *mask)
{
    (void)thread;
    if (bytes < MASK_BYTES) {
        errno = EINVAL;
        return -1;
    }
    CPU_ZERO_S(bytes, mask);
    for (size_t i = 0; i < COUNT(allowed); i++) {
        CPU_SET_S(allowed[i], bytes, mask);
    }
    return 0;
}

int __wrap_pthread_setaffinity_np(pthread_t thread, size_t bytes, const cpu_set_t *mask)
{
    (void)thread;
    const size_t count = (size_t)CPU_COUNT_S(bytes, mask);
    moves_away += count == COUNT(allowed) - 1 && !CPU_ISSET_S(HERE, bytes, mask);
    moves_back += count == COUNT(allowed);
    masks_set++;
    return 0;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

TEST(cpus_past_1024_are_counted_and_can_be_named)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, 0));
    assert_int_equal(paratime_pool_workers(pool), within_quota(COUNT(allowed)));
    paratime_pool_destroy(pool);
    assert_ok(paratime_pool_create_with(&pool, 2, 0, 2, (size_t[]){4095, 1500}));
    paratime_pool_destroy(pool);
    assert_refused(paratime_pool_create_with(&pool, 2, 0, 2, (size_t[]){4095, 1501}), "1501");
}

static void do_nothing(void *data)
{
    (void)data;
}

/* The masks that a worker sets when it runs out of work on the caller's CPU. */
static size_t masks_set_with(bool spinning, bool migration)
{
    masks_set = moves_away = moves_back = 0;
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, 2));
    assert_ok(paratime_pool_set_spinning(pool, spinning));
    assert_ok(paratime_pool_set_migration(pool, migration));
    on_worker(pool, do_nothing, NULL);
    paratime_pool_destroy(pool);
    return masks_set;
}

TEST(a_worker_leaves_the_callers_cpu_unless_that_is_turned_off)
{
    if (within_quota(2) < 2) {
        skip();
    }
    assert_true(masks_set_with(true, true) > 0);
    assert_true(moves_away == moves_back && moves_away + moves_back == masks_set);
    assert_int_equal(masks_set_with(true, false), 0);
    assert_int_equal(masks_set_with(false, true), 0);
    assert_refused(paratime_pool_set_migration(NULL, false), "pool is NULL");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cpus_past_1024_are_counted_and_can_be_named),
        cmocka_unit_test(a_worker_leaves_the_callers_cpu_unless_that_is_turned_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
