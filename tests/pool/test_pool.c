#include <pthread.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/check.h"

#include "pool/pool.h"

enum {
    TASKS = 200,
    WORKERS = 5
};

typedef struct task_counts {
    paratime_pool *nested_in;
    atomic_int runs[TASKS];
    atomic_int busy[WORKERS];
    atomic_int clashes;
} task_counts;

static bool ran_once_each(task_counts *counts, size_t count)
{
    for (size_t task = 0; task < TASKS; task++) {
        if (counts->runs[task] != (task < count)) {
            return false;
        }
    }
    return counts->clashes == 0;
}

static void note(void *data, size_t task, size_t worker)
{
    task_counts *counts = data;
    counts->clashes += counts->busy[worker]++ != 0;
    counts->runs[task]++;
    if (counts->nested_in != NULL) {
        task_counts inner = {0};
        pt_pool_run(counts->nested_in, 7, note, &inner);
        counts->clashes += !ran_once_each(&inner, 7);
    }
    counts->busy[worker]--;
}

TEST(each_task_runs_once_and_no_two_share_a_worker)
{
    for (size_t workers = 1; workers <= WORKERS; workers++) {
        paratime_pool *pool = NULL;
        assert_ok(paratime_pool_create(&pool, workers));
        assert_int_equal(paratime_pool_workers(pool), workers);
        for (size_t count = 0; count <= TASKS; count += 1 + count / 4) {
            task_counts counts = {.nested_in = count % 2 ? pool : NULL};
            pt_batch batch;
            pt_batch_begin(&batch, pool, note, &counts);
            pt_batch_release(&batch, count / 3);
            pt_batch_release(&batch, count / 2);
            pt_batch_finish(&batch, count);
            assert_true(ran_once_each(&counts, count));
        }
        paratime_pool_destroy(pool);
    }
}

typedef struct rendezvous {
    pthread_barrier_t barrier;
    pid_t threads[WORKERS];
} rendezvous;

static void meet(void *data, size_t task, size_t worker)
{
    (void)task;
    rendezvous *all = data;
    all->threads[worker] = gettid();
    pthread_barrier_wait(&all->barrier);
}

static bool is_asleep(pid_t thread)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/self/task/%d/stat", (int)thread);
    FILE *file = fopen(text, "r");
    assert_non_null(file);
    assert_non_null(fgets(text, sizeof text, file));
    fclose(file);
    return strstr(text, ") S ") != NULL;
}

TEST(all_workers_wake_for_a_batch_and_sleep_after_it)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, WORKERS));
    rendezvous all;
    pthread_barrier_init(&all.barrier, NULL, WORKERS);
    for (size_t round = 0; round < 3; round++) {
        pt_pool_run(pool, WORKERS, meet, &all);
        assert_int_equal(all.threads[0], gettid());
        for (size_t worker = 1; worker < WORKERS; worker++) {
            for (size_t waited = 0; !is_asleep(all.threads[worker]); waited++) {
                assert_true(waited < 10000);
                usleep(1000);
            }
        }
    }
    pthread_barrier_destroy(&all.barrier);
    paratime_pool_destroy(pool);
}

TEST(the_child_of_a_fork_runs_the_tasks_itself)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, WORKERS));
    const pid_t child = fork();
    if (child == 0) {
        alarm(60);
        task_counts counts = {0};
        pt_pool_run(pool, TASKS, note, &counts);
        paratime_pool_destroy(pool);
        _exit(ran_once_each(&counts, TASKS) ? 0 : 1);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    paratime_pool_destroy(pool);
}

TEST(bad_arguments_are_named)
{
    paratime_pool *pool = NULL;
    assert_refused(paratime_pool_create(NULL, 1), "out is NULL");
    assert_refused(paratime_pool_create(&pool, SIZE_MAX), "at most 4096");
    assert_null(pool);
    assert_int_equal(paratime_pool_workers(NULL), 0);
    paratime_pool_destroy(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_task_runs_once_and_no_two_share_a_worker),
        cmocka_unit_test(all_workers_wake_for_a_batch_and_sleep_after_it),
        cmocka_unit_test(the_child_of_a_fork_runs_the_tasks_itself),
        cmocka_unit_test(bad_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
