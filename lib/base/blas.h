/* Living with OpenBLAS, whose threads are process-wide. */
#ifndef PT_BASE_BLAS_H
#define PT_BASE_BLAS_H

/* Holds OpenBLAS to one thread until the matching release, and then puts its setting back. Its own
 * threads would fight the pool's, and their number would change the rounding. Holds may nest and
 * overlap between threads. Every LAPACK call of the library lies inside one. */
void pt_blas_hold(void);
void pt_blas_release(void);

#endif
