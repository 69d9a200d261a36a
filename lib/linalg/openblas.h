/* The calls that OpenBLAS adds to BLAS. */
#ifndef PT_LINALG_OPENBLAS_H
#define PT_LINALG_OPENBLAS_H

#include <stdbool.h>
#include <stddef.h>

/* A build for another BLAS may still meet OpenBLAS when it runs, as Debian's libblas.so.3. A build
 * for OpenBLAS must not make these weak, or a static link would leave them out. */
#ifdef PT_HAVE_OPENBLAS
#define PT_OPENBLAS_CALL
#else
#define PT_OPENBLAS_CALL __attribute__((weak))
#endif

PT_OPENBLAS_CALL char *openblas_get_config(void);
PT_OPENBLAS_CALL int openblas_get_parallel(void);
PT_OPENBLAS_CALL int openblas_get_num_threads(void);
PT_OPENBLAS_CALL void openblas_set_num_threads(int threads);

/* What openblas_get_parallel returns. */
enum {
    PT_OPENBLAS_SERIAL = 0,
    PT_OPENBLAS_PTHREADS = 1,
    PT_OPENBLAS_OPENMP = 2
};

/* Whether the process has those calls. */
static inline bool pt_is_openblas(void)
{
#ifdef PT_HAVE_OPENBLAS
    return true;
#else
    return openblas_get_config != NULL && openblas_get_parallel != NULL &&
           openblas_get_num_threads != NULL && openblas_set_num_threads != NULL;
#endif
}

#endif
