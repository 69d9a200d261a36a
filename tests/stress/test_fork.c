/* The child of a fork goes on with the handles of its parent, whose threads it does not have. */
#include <pthread.h>
#include <semaphore.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/operations.h"

/* OpenBLAS starts its threads again in a child, which ThreadSanitizer forbids unless told. */
/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
const char *__tsan_default_options(void)
{
    return "die_after_fork=0";
}

static pid_t fork_with_deadline(void)
{
    const pid_t child = fork();
    if (child == 0) {
        alarm(120);
    }
    return child;
}

static void assert_child_succeeds(pid_t child)
{
    int status = -1;
    assert_true(child > 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

typedef struct paused_solve {
    fixture *fix;
    uint64_t hashes[OPERATIONS];
    sem_t arrived, released;
    bool repeated;
} paused_solve;

/* Holds each thread at its first fine callback. */
static int wait_for_the_fork(fixture *fix, callback kind, level from)
{
    static _Thread_local bool waited;
    paused_solve *self = fix->hook_data;
    if (kind == RHS && from == FINE && !waited) {
        waited = true;
        sem_post(&self->arrived);
        sem_wait(&self->released);
    }
    return 0;
}

static void *solve_slowly(void *data)
{
    paused_solve *self = data;
    self->repeated = operation_gives(self->fix, SOLVE, self->hashes[SOLVE]);
    return NULL;
}

static bool works_in_the_child(const paused_solve *self)
{
    fixture *fix = self->fix;
    fix->hook = NULL;
    /* A cancel is for one solve, though the parent's will never end here. */
    paratime_solver_cancel(fix->solver);
    bool right = operation_run(fix, SOLVE, &(uint64_t){0}) == PARATIME_ERR_CANCELLED;
    for (operation which = 0; which < OPERATIONS; which++) {
        right = right && operation_gives(fix, which, self->hashes[which]);
    }
    return right;
}

TEST(a_child_uses_a_solver_that_was_in_the_middle_of_a_batch)
{
    paused_solve self = {.fix = fixture_create(&fixture_configs[WITH_LAPACK])};
    for (operation which = 0; which < OPERATIONS; which++) {
        self.hashes[which] = operation_hash(self.fix, which);
    }
    sem_init(&self.arrived, 0, 0);
    sem_init(&self.released, 0, 0);
    self.fix->hook = wait_for_the_fork;
    self.fix->hook_data = &self;
    pthread_t other;
    assert_int_equal(pthread_create(&other, NULL, solve_slowly, &self), 0);
    for (size_t i = 0; i < self.fix->config.workers; i++) {
        sem_wait(&self.arrived);
    }
    const pid_t child = fork_with_deadline();
    if (child == 0) {
        _exit(works_in_the_child(&self) ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    for (size_t i = 0; i < self.fix->config.workers; i++) {
        sem_post(&self.released);
    }
    pthread_join(other, NULL);
    assert_child_succeeds(child);
    assert_true(self.repeated);
    fixture_destroy(self.fix);
}

static int fork_once(fixture *fix, callback kind, level from)
{
    (void)from;
    pid_t *child = fix->hook_data;
    if (kind == MONITOR && *child < 0) {
        *child = fork_with_deadline();
    }
    return 0;
}

TEST(a_child_forked_by_the_monitor_finishes_the_solve_and_frees_everything)
{
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        fixture *fix = fixture_create(&fixture_configs[i]);
        const uint64_t hash = operation_hash(fix, SOLVE);
        pid_t child = -1;
        fix->hook = fork_once;
        fix->hook_data = &child;
        const bool repeated = operation_gives(fix, SOLVE, hash);
        fixture_destroy(fix);
        if (child == 0) {
            _exit(repeated && resources_read().blocks == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
        }
        assert_child_succeeds(child);
        assert_true(repeated);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_child_uses_a_solver_that_was_in_the_middle_of_a_batch,
                                  resources_teardown),
        cmocka_unit_test_teardown(
            a_child_forked_by_the_monitor_finishes_the_solve_and_frees_everything,
            resources_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
