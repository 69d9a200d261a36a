/* A pool in a program whose OpenMP runtime binds threads. The runtime reads its variables once, so
 * each case starts this program again, with a mask as a launcher would set it. */
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "pool/on_worker.h"

int omp_get_num_places(void);

/* ---- The program of a case. ---- */

enum {
    WRONG_SIZE = 100,
    CALLER_REBOUND,
    NOT_BOUND,
};

static void count_cpus(void *count)
{
    cpu_set_t mask;
    sched_getaffinity(0, sizeof mask, &mask);
    *(int *)count = CPU_COUNT(&mask);
}

/* Returns the number of CPUs that a worker has. `start` says whether OpenMP is used first. */
static int run_case(bool start)
{
    if (start && omp_get_num_places() == 0) {
        return NOT_BOUND;
    }
    int before = 0;
    count_cpus(&before);
    paratime_pool *automatic = NULL;
    paratime_pool *two = NULL;
    assert_ok(paratime_pool_create(&automatic, 0));
    assert_ok(paratime_pool_create(&two, 2));
    int after = 0;
    int of_worker = 0;
    count_cpus(&after);
    assert_ok(paratime_pool_set_migration(two, false));
    on_worker(two, count_cpus, &of_worker);
    const size_t workers = paratime_pool_workers(automatic);
    paratime_pool_destroy(automatic);
    paratime_pool_destroy(two);
    return start && before != 1                         ? NOT_BOUND
           : after != before                            ? CALLER_REBOUND
           : workers != within_quota((size_t)of_worker) ? WRONG_SIZE
                                                        : of_worker;
}

/* ---- The cases. ---- */

static const char *program;

static int cpus_of_worker(const cpu_set_t *mask, const char *variable, const char *value,
                          bool start)
{
    const pid_t child = fork();
    if (child == 0) {
        sched_setaffinity(0, sizeof *mask, mask);
        setenv(variable, value, 1);
        setenv("KMP_WARNINGS", "off", 1);
        execl(program, program, start ? "start" : "wait", (char *)NULL);
        _exit(127);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status));
    return WEXITSTATUS(status);
}

TEST(workers_get_the_cpus_of_the_launcher_and_not_the_place_of_the_first_thread)
{
    size_t cpus[2];
    two_cpus(cpus);
    cpu_set_t both = only_cpu(cpus[0]);
    CPU_SET(cpus[1], &both);
    const cpu_set_t one = only_cpu(cpus[1]);
    char places[64];
    char list[64];
    snprintf(places, sizeof places, "{%zu},{%zu}", cpus[0], cpus[1]);
    snprintf(list, sizeof list, "%zu %zu", cpus[0], cpus[1]);
    const char *const settings[][2] = {
        {"OMP_PLACES", "threads"}, {"OMP_PLACES", places}, {"GOMP_CPU_AFFINITY", list}};
    for (size_t i = 0; i < COUNT(settings); i++) {
        assert_int_equal(cpus_of_worker(&both, settings[i][0], settings[i][1], true), 2);
        assert_int_equal(cpus_of_worker(&one, settings[i][0], settings[i][1], true), 1);
    }
    assert_int_equal(cpus_of_worker(&both, "OMP_PROC_BIND", "true", false), 2);
    assert_int_equal(cpus_of_worker(&one, "OMP_PROC_BIND", "true", false), 1);
}

TEST(places_that_leave_cpus_out_do_not_take_them_from_a_process_that_has_all)
{
    size_t cpus[2];
    const cpu_set_t all = two_cpus(cpus);
    if (CPU_COUNT(&all) != sysconf(_SC_NPROCESSORS_ONLN) || CPU_COUNT(&all) >= WRONG_SIZE) {
        skip();
    }
    char place[32];
    snprintf(place, sizeof place, "{%zu}", cpus[1]);
    assert_int_equal(cpus_of_worker(&all, "OMP_PLACES", place, true), CPU_COUNT(&all));
}

int main(int argc, char **argv)
{
    if (argc > 1) {
        /* LLVM's runtime leaks, and a leak checker would replace the status at a normal exit. */
        _exit(run_case(strcmp(argv[1], "start") == 0));
    }
    program = argv[0];
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            workers_get_the_cpus_of_the_launcher_and_not_the_place_of_the_first_thread),
        cmocka_unit_test(places_that_leave_cpus_out_do_not_take_them_from_a_process_that_has_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
