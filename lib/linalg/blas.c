#include "linalg/blas.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "linalg/openblas.h"

/* OpenMP's own calls, which are there whenever OpenBLAS is its OpenMP build. */
__attribute__((weak)) int omp_get_max_threads(void);
__attribute__((weak)) void omp_set_num_threads(int threads);

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t vacancy = PTHREAD_COND_INITIALIZER; /* another caller may enter */
static pthread_cond_t drained = PTHREAD_COND_INITIALIZER; /* the last caller has left */
static size_t holders;                                    /* holds that are not yet released */
static int threads_before;          /* OpenBLAS's setting before the first of them */
static size_t callers, max_callers; /* threads inside LAPACK, and their limit */
static size_t forks;                /* that are waiting for the callers to leave */

static int threading; /* how OpenBLAS runs in parallel; PT_OPENBLAS_SERIAL for another BLAS */
static _Thread_local int openmp_threads_before; /* this thread's setting, while it is in LAPACK */

/* OpenBLAS has 2 MAX_THREADS buffers, and its own threads may take half. A build without threads
 * names no limit, and may have no locks at all. */
static size_t caller_limit(void)
{
    if (!pt_is_openblas()) {
        return SIZE_MAX;
    }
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
    threading = pt_is_openblas() ? openblas_get_parallel() : PT_OPENBLAS_SERIAL;
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

void pt_blas_hold(void)
{
    pthread_once(&once, set_up);
    pthread_mutex_lock(&lock);
    if (holders++ == 0 && threading == PT_OPENBLAS_PTHREADS) {
        threads_before = openblas_get_num_threads();
        openblas_set_num_threads(1);
    }
    pthread_mutex_unlock(&lock);
}

void pt_blas_release(void)
{
    pthread_mutex_lock(&lock);
    if (--holders == 0 && threading == PT_OPENBLAS_PTHREADS) {
        openblas_set_num_threads(threads_before);
    }
    pthread_mutex_unlock(&lock);
}

/* The OpenMP build follows the OpenMP setting of the thread that calls it. That setting is also the
 * program's, and openblas_set_num_threads would overwrite it, so it is changed for each call only.
 */
static bool follows_openmp(void)
{
    return threading == PT_OPENBLAS_OPENMP && omp_set_num_threads != NULL;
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
    if (follows_openmp()) {
        openmp_threads_before = omp_get_max_threads();
        omp_set_num_threads(1);
    }
}

void pt_blas_leave(void)
{
    if (follows_openmp()) {
        omp_set_num_threads(openmp_threads_before);
    }
    pthread_mutex_lock(&lock);
    if (--callers == 0 && forks > 0) {
        pthread_cond_broadcast(&drained);
    }
    pthread_cond_signal(&vacancy);
    pthread_mutex_unlock(&lock);
}
