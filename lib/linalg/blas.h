/* Living with OpenBLAS, whose threads are process-wide. */
#ifndef PT_LINALG_BLAS_H
#define PT_LINALG_BLAS_H

/* Holds OpenBLAS to one thread until the matching release, and then puts its setting back. Its own
 * threads would fight the pool's, and their number would change the rounding. Holds may nest and
 * overlap between threads. Every LAPACK call of the library lies inside one. */
void pt_blas_hold(void);
void pt_blas_release(void);

/* Stand around each LAPACK call that a worker may make, with no callback between them; they do not
 * nest. OpenBLAS has buffers for a fixed number of callers, so the others wait here. A fork waits
 * too, until no call is under way, or the child could inherit one of OpenBLAS's locks taken. */
void pt_blas_enter(void);
void pt_blas_leave(void);

#endif
