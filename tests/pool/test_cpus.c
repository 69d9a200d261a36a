/* How many CPUs a pool finds, and which its threads get. */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pool/cgroup.h"
#include "pool/on_worker.h"
#include "pool/pool.h"

TEST(the_default_size_follows_the_affinity_mask)
{
    cpu_set_t before;
    cpu_set_t one;
    assert_int_equal(sched_getaffinity(0, sizeof before, &before), 0);
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, 0));
    assert_int_equal(sched_setaffinity(0, sizeof before, &before), 0);
    assert_int_equal(paratime_pool_workers(pool), 1);
    paratime_pool_destroy(pool);
}

static void read_mask(void *mask)
{
    sched_getaffinity(0, sizeof(cpu_set_t), mask);
}

TEST(workers_get_the_named_cpus_and_the_caller_keeps_its_own)
{
    size_t cpus[2];
    const cpu_set_t before = two_cpus(cpus);
    const cpu_set_t first = only_cpu(cpus[0]);
    assert_int_equal(sched_setaffinity(0, sizeof first, &first), 0);
    paratime_pool *beside = NULL;
    paratime_pool *shared = NULL;
    paratime_pool *counted = NULL;
    assert_ok(paratime_pool_create_with(&beside, 3, 0, 1, &cpus[1]));
    assert_ok(paratime_pool_create_with(&shared, 3, 0, 1, &cpus[0]));
    assert_ok(paratime_pool_create_with(&counted, 0, 0, 2, cpus));
    cpu_set_t mask;
    read_mask(&mask);
    assert_int_equal(sched_setaffinity(0, sizeof before, &before), 0);
    assert_true(CPU_EQUAL(&mask, &first));

    on_worker(beside, read_mask, &mask);
    assert_true(CPU_COUNT(&mask) == 1 && CPU_ISSET(cpus[1], &mask));
    assert_int_equal(pt_pool_processors(beside), within_quota(2));
    assert_int_equal(pt_pool_processors(shared), 1);
    assert_int_equal(paratime_pool_workers(counted), within_quota(2));
    paratime_pool_destroy(beside);
    paratime_pool_destroy(shared);
    paratime_pool_destroy(counted);
}

TEST(a_list_of_cpus_that_cannot_be_had_is_refused)
{
    const size_t here = (size_t)sched_getcpu();
    paratime_pool *pool = NULL;
    assert_refused(paratime_pool_create_with(&pool, 2, 0, 1, NULL), "cpus is NULL");
    assert_refused(paratime_pool_create_with(&pool, 2, 0, 2, (size_t[]){here, here}), "twice");
    assert_refused(paratime_pool_create_with(&pool, 2, 0, 1, (size_t[]){SIZE_MAX}), "so high");
    assert_refused(paratime_pool_create_with(&pool, 0, 0, 1, (size_t[]){9999}),
                   "9999, which is absent");
    assert_refused(paratime_pool_create_with(&pool, 2, 0, 2, (size_t[]){here, 9999}),
                   "9999, which is absent");
    assert_null(pool);
}

/* The quota in a made-up cgroup tree. `files` holds pairs of a path and its text; without text the
 * path is a directory. */
static size_t quota_of(const char *const files[][2], size_t count)
{
    char root[] = "/tmp/paratime-cgroup-XXXXXX";
    char path[256];
    assert_non_null(mkdtemp(root));
    for (size_t i = 0; i < count; i++) {
        snprintf(path, sizeof path, "%s/%s", root, files[i][0]);
        if (files[i][1] == NULL) {
            assert_int_equal(mkdir(path, 0700), 0);
            continue;
        }
        FILE *file = fopen(path, "w");
        assert_non_null(file);
        fputs(files[i][1], file);
        fclose(file);
    }
    snprintf(path, sizeof path, "%s/membership", root);
    const size_t cpus = pt_cgroup_cpus(path, root);
    for (size_t i = count; i-- > 0;) {
        snprintf(path, sizeof path, "%s/%s", root, files[i][0]);
        remove(path);
    }
    remove(root);
    return cpus;
}

TEST(the_tightest_cgroup_quota_counts_in_both_versions)
{
    const char *const unified[][2] = {{"membership", "0::/a/b\n"},
                                      {"a", NULL},
                                      {"a/b", NULL},
                                      {"a/b/cpu.max", "max 100000\n"},
                                      {"a/cpu.max", "250000 100000\n"},
                                      {"cpu.max", "800000 100000\n"}};
    assert_int_equal(quota_of(unified, COUNT(unified)), 3);
    assert_int_equal(quota_of(unified, 4), SIZE_MAX);

    const char *const container[][2] = {{"membership", "4:cpuset:/\n3:cpu,cpuacct:/docker/x\n"},
                                        {"cpu,cpuacct", NULL},
                                        {"cpu,cpuacct/cpu.cfs_period_us", "100000\n"},
                                        {"cpu,cpuacct/cpu.cfs_quota_us", "50000\n"}};
    assert_int_equal(quota_of(container, COUNT(container)), 1);

    const char *const nonsense[][2] = {{"membership", "what\n0::/\n"}, {"cpu.max", "100 0\n"}};
    assert_int_equal(quota_of(nonsense, COUNT(nonsense)), SIZE_MAX);
    assert_int_equal(quota_of(nonsense, 0), SIZE_MAX);
}

TEST(a_quota_counts_on_a_child_group_inside_a_container)
{
    /* The mount starts at /docker/x. Its own child "docker" is not on the path. */
    const char *const tree[][2] = {{"membership", "3:cpu,cpuacct:/docker/x/job/step\n"},
                                   {"cpu", NULL},
                                   {"cpu/cpu.cfs_period_us", "100000\n"},
                                   {"cpu/cpu.cfs_quota_us", "800000\n"},
                                   {"cpu/docker", NULL},
                                   {"cpu/docker/cpu.cfs_period_us", "100000\n"},
                                   {"cpu/docker/cpu.cfs_quota_us", "100000\n"},
                                   {"cpu/job", NULL},
                                   {"cpu/job/step", NULL},
                                   {"cpu/job/cpu.cfs_period_us", "100000\n"},
                                   {"cpu/job/cpu.cfs_quota_us", "500000\n"},
                                   {"cpu/job/step/cpu.cfs_period_us", "50000\n"},
                                   {"cpu/job/step/cpu.cfs_quota_us", "150000\n"}};
    assert_int_equal(quota_of(tree, COUNT(tree)), 3);
    assert_int_equal(quota_of(tree, COUNT(tree) - 2), 5);
    assert_int_equal(quota_of(tree, COUNT(tree) - 4), 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_default_size_follows_the_affinity_mask),
        cmocka_unit_test(workers_get_the_named_cpus_and_the_caller_keeps_its_own),
        cmocka_unit_test(a_list_of_cpus_that_cannot_be_had_is_refused),
        cmocka_unit_test(the_tightest_cgroup_quota_counts_in_both_versions),
        cmocka_unit_test(a_quota_counts_on_a_child_group_inside_a_container),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
