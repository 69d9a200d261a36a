#include "base/blas.h"

#include <pthread.h>
#include <stddef.h>

/* Declared here because the cblas.h on the include path may be another BLAS's. */
int openblas_get_num_threads(void);
void openblas_set_num_threads(int threads);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static size_t holders;
static int threads_before;

void pt_blas_hold(void)
{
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
