#include "support/check.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linalg/blas.h"
#include "linalg/lapack_integers.h"
#include "linalg/openblas.h"

TEST(the_last_release_puts_the_thread_count_back)
{
    /* Without a call of LAPACK, the linker might leave BLAS out. */
    assert_ok(pt_lapack_check_integers());
    if (!pt_is_openblas() || openblas_get_parallel() != PT_OPENBLAS_PTHREADS) {
        skip();
        return;
    }
    openblas_set_num_threads(2);
    const int before = openblas_get_num_threads();
    pt_blas_hold();
    pt_blas_hold();
    pt_blas_release();
    assert_int_equal(openblas_get_num_threads(), 1);
    pt_blas_release();
    assert_int_equal(openblas_get_num_threads(), before);
}

static atomic_long inside;
static atomic_long most_inside;
/* A thread that ended before a fork would leave it nothing to wait for, and leak in the child. */
static atomic_bool forks_done;

static void *linger(void *rounds)
{
    for (int k = 0; k < *(const int *)rounds || !forks_done; k++) {
        pt_blas_hold();
        pt_blas_enter();
        const long now = ++inside;
        long most = most_inside;
        while (now > most && !atomic_compare_exchange_weak(&most_inside, &most, now)) {
        }
        usleep(2000);
        inside--;
        pt_blas_leave();
        pt_blas_release();
    }
    return NULL;
}

enum {
    THREADS = 200
};

TEST(callers_stay_within_openblas_limit_and_a_fork_waits_for_them)
{
    int rounds = 20;
    pthread_t threads[THREADS];
    for (size_t k = 0; k < THREADS; k++) {
        assert_int_equal(pthread_create(&threads[k], NULL, linger, &rounds), 0);
    }
    for (int k = 0; k < 3; k++) {
        const pid_t child = fork();
        if (child == 0) {
            alarm(60);
            const long inherited = inside;
            pt_blas_enter();
            pt_blas_leave();
            _exit(inherited == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
        }
        int status = -1;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_int_equal(status, 0);
    }
    forks_done = true;
    for (size_t k = 0; k < THREADS; k++) {
        pthread_join(threads[k], NULL);
    }
    if (pt_is_openblas()) {
        const char *limit = strstr(openblas_get_config(), "MAX_THREADS=");
        assert_in_range(most_inside, 1,
                        limit != NULL ? strtol(strchr(limit, '=') + 1, NULL, 10) : 1);
    } else {
        assert_true(most_inside > 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_last_release_puts_the_thread_count_back),
        cmocka_unit_test(callers_stay_within_openblas_limit_and_a_fork_waits_for_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
