/* A worker's stack, its signals, and how it waits. */
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "pool/on_worker.h"
#include "pool/pool.h"

#define MIB ((size_t)1 << 20)

/* ---- Stacks. The linker sends the library's getrlimit here. ---- */

static rlim_t stack_limit = 8 * MIB, space_limit = RLIM_INFINITY, data_limit = RLIM_INFINITY;

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's name */
int __wrap_getrlimit(int resource, struct rlimit *limit)
{
    limit->rlim_max = RLIM_INFINITY;
    limit->rlim_cur = resource == RLIMIT_STACK ? stack_limit
                      : resource == RLIMIT_AS  ? space_limit
                                               : data_limit;
    return 0;
}

static void read_stack_size(void *bytes)
{
    pthread_attr_t attributes;
    pthread_getattr_np(pthread_self(), &attributes);
    pthread_attr_getstacksize(&attributes, bytes);
    pthread_attr_destroy(&attributes);
}

/* Of a pool of three workers, to the MiB below. */
static size_t stack_mib(size_t stack_bytes)
{
    paratime_pool *pool = NULL;
    assert_ok(stack_bytes > 0 ? paratime_pool_create_with(&pool, 3, stack_bytes, 0, NULL)
                              : paratime_pool_create(&pool, 3));
    size_t bytes = 0;
    on_worker(pool, read_stack_size, &bytes);
    paratime_pool_destroy(pool);
    return bytes / MIB;
}

TEST(the_default_stack_follows_the_limits_of_the_process)
{
    pthread_attr_t system;
    pthread_attr_init(&system);
    assert_int_equal(pthread_attr_setstacksize(&system, 20 * MIB), 0);
    assert_int_equal(pthread_setattr_default_np(&system), 0);
    pthread_attr_destroy(&system);

    /* In rising order, since the C library reuses a larger stack that has been freed. */
    stack_limit = RLIM_INFINITY;
    space_limit = 64 * MIB;
    assert_int_equal(stack_mib(0), 20);
    space_limit = RLIM_INFINITY;
    stack_limit = MIB;
    assert_int_equal(stack_mib(0), 32);
    stack_limit = 50 * MIB;
    assert_int_equal(stack_mib(0), 50);
    stack_limit = RLIM_INFINITY;
    data_limit = 1024 * MIB;
    assert_int_equal(stack_mib(0), 64);
    data_limit = RLIM_INFINITY;
    assert_int_equal(stack_mib(0), 256);
    stack_limit = 8 * MIB;
}

TEST(a_stack_has_the_size_that_was_asked_for)
{
    assert_int_equal(stack_mib(3 * MIB), 3);
    assert_int_equal(stack_mib(300 * MIB + 12345), 300);
    paratime_pool *pool = NULL;
    assert_refused(paratime_pool_create_with(NULL, 2, 0, 0, NULL), "out is NULL");
    assert_refused(paratime_pool_create_with(&pool, 2, 512, 0, NULL), "at least 262144");
    assert_refused(paratime_pool_create_with(&pool, 2, SIZE_MAX, 0, NULL), "that large");
    assert_fails(paratime_pool_create_with(&pool, 2, SIZE_MAX / 2, 0, NULL), PARATIME_ERR_SYSTEM,
                 "with a stack of");
    assert_null(pool);
}

/* ---- Signals. ---- */

/* Starts a program that sends itself SIGTERM, and gives its status. */
static void run_program(void *status)
{
    char *arguments[] = {"sh", "-c", "kill -TERM $$", NULL};
    pid_t child = 0;
    if (posix_spawn(&child, "/bin/sh", NULL, NULL, arguments, environ) == 0) {
        waitpid(child, status, 0);
    }
}

TEST(a_program_that_a_worker_starts_can_be_ended)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, 2));
    int status = 0;
    on_worker(pool, run_program, &status);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM);
    paratime_pool_destroy(pool);
}

typedef struct worker_signals {
    pid_t thread;
    sigset_t blocked;
} worker_signals;

static void read_signals(void *data)
{
    worker_signals *seen = data;
    seen->thread = gettid();
    pthread_sigmask(SIG_BLOCK, NULL, &seen->blocked);
}

static bool blocks_now(pid_t thread, int signal_number)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/self/task/%d/status", (int)thread);
    FILE *file = fopen(text, "r");
    assert_non_null(file);
    do {
        assert_non_null(fgets(text, sizeof text, file));
    } while (strncmp(text, "SigBlk:", strlen("SigBlk:")) != 0);
    fclose(file);
    return (strtoull(text + strlen("SigBlk:"), NULL, 16) >> (signal_number - 1) & 1) != 0;
}

TEST(a_worker_blocks_what_the_caller_does_and_the_rest_as_soon_as_it_is_idle)
{
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, SIGUSR1);
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, 2));
    for (int round = 0; round < 20; round++) {
        const int blocked = round % 2 == 0;
        pthread_sigmask(blocked ? SIG_BLOCK : SIG_UNBLOCK, &one, NULL);
        worker_signals seen;
        on_worker(pool, read_signals, &seen);
        assert_true(blocks_now(seen.thread, SIGTERM) && !blocks_now(seen.thread, SIGSEGV));
        assert_int_equal(sigismember(&seen.blocked, SIGUSR1), blocked);
        assert_false(sigismember(&seen.blocked, SIGTERM));
    }
    paratime_pool_destroy(pool);
}

/* ---- Spinning. The linker sends the library's pt_spin here. ---- */

static atomic_size_t spins;

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's name */
void __wrap_pt_spin(const atomic_size_t *word, size_t value, double seconds)
{
    (void)word, (void)value, (void)seconds;
    spins++;
}

static void wait_for_a_spin(void *milliseconds)
{
    for (int left = *(int *)milliseconds; left > 0 && spins == 0; left--) {
        usleep(1000);
    }
}

TEST(without_spinning_neither_a_worker_nor_the_caller_spins)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, 2));
    assert_ok(paratime_pool_set_spinning(pool, false));
    /* The new worker may have been spinning already. */
    on_worker(pool, wait_for_a_spin, &(int){0});
    spins = 0;
    for (size_t round = 0; round < 5; round++) {
        on_worker(pool, wait_for_a_spin, &(int){2});
    }
    assert_int_equal(spins, 0);
    assert_ok(paratime_pool_set_spinning(pool, true));
    on_worker(pool, wait_for_a_spin, &(int){10000});
    assert_true(spins > 0);
    paratime_pool_destroy(pool);
    assert_refused(paratime_pool_set_spinning(NULL, false), "pool is NULL");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stack_has_the_size_that_was_asked_for),
        cmocka_unit_test(the_default_stack_follows_the_limits_of_the_process),
        cmocka_unit_test(a_program_that_a_worker_starts_can_be_ended),
        cmocka_unit_test(a_worker_blocks_what_the_caller_does_and_the_rest_as_soon_as_it_is_idle),
        cmocka_unit_test(without_spinning_neither_a_worker_nor_the_caller_spins),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
