#include "linalg/blas.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

/* Declared here because the cblas.h on the include path may be another BLAS's. */
int openblas_get_num_threads(void);
void openblas_set_num_threads(int threads);
char *openblas_get_config(void);

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t vacancy = PTHREAD_COND_INITIALIZER; /* another caller may enter */
static pthread_cond_t drained = PTHREAD_COND_INITIALIZER; /* the last caller has left */
static size_t holders;                                    /* holds that are not yet released */
static int threads_before;          /* OpenBLAS's setting before the first of them */
static size_t callers, max_callers; /* threads inside LAPACK, and their limit */
static size_t forks;                /* that are waiting for the callers to leave */

/* OpenBLAS has 2 MAX_THREADS buffers, and its own threads may take half. A build without threads
 * names no limit, and may have no locks at all. */
static size_t caller_limit(void)
{
    static const char key[] = "MAX_THREADS=";
    const char *found = strstr(openblas_get_config(), key);
    const size_t limit = found != NULL ? strtoul(found + sizeof key - 1, NULL, 10) : 0;
    return limit > 0 ? limit : 1;
}

static void before_fork(void)
{
    pthread_mutex_lock(&lock);
    forks++;
    while (callers > 0) {
        pthread_cond_wait(&drained, &lock);
    }
    forks--;
}

static void after_fork_in_parent(void)
{
    pthread_cond_broadcast(&vacancy);
    pthread_mutex_unlock(&lock);
}

static void after_fork_in_child(void)
{
    /* The threads that were waiting do not exist here. */
    forks = 0;
    pthread_cond_init(&vacancy, NULL);
    pthread_cond_init(&drained, NULL);
    pthread_mutex_unlock(&lock);
}

static void set_up(void)
{
    max_callers = caller_limit();
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

void pt_blas_hold(void)
{
    pthread_once(&once, set_up);
    pthread_mutex_lock(&lock);
    if (holders++ == 0) {
        threads_before = openblas_get_num_threads();
        openblas_set_num_threads(1);
    }
    pthread_mutex_unlock(&lock);
}

void pt_blas_release(void)
{
    pthread_mutex_lock(&lock);
    if (--holders == 0) {
        openblas_set_num_threads(threads_before);
    }
    pthread_mutex_unlock(&lock);
}

void pt_blas_enter(void)
{
    pthread_once(&once, set_up);
    pthread_mutex_lock(&lock);
    while (callers >= max_callers || forks > 0) {
        pthread_cond_wait(&vacancy, &lock);
    }
    callers++;
    pthread_mutex_unlock(&lock);
}

void pt_blas_leave(void)
{
    pthread_mutex_lock(&lock);
    if (--callers == 0 && forks > 0) {
        pthread_cond_broadcast(&drained);
    }
    pthread_cond_signal(&vacancy);
    pthread_mutex_unlock(&lock);
}
