/* Makes calls of OpenBLAS safe and repeatable, although its threads are shared by the process.
 * Another BLAS keeps its own settings. */
#ifndef PT_LINALG_BLAS_H
#define PT_LINALG_BLAS_H

/* Holds OpenBLAS to one thread until the matching release, and then puts its setting back. Its own
 * threads would compete with the pool's, and their number would change the rounding. Holds may nest
 * and overlap between threads. Every LAPACK call of the library lies inside one. The OpenMP build
 * is held from pt_blas_enter to pt_blas_leave instead, and on that thread alone. */
void pt_blas_hold(void);
void pt_blas_release(void);

/* Call these before and after each LAPACK call, with no callback between them. They do not nest.
 * OpenBLAS has buffers for a fixed number of callers, so the others wait here. A fork waits
 * too, until no call is under way, or the child could inherit a lock that OpenBLAS holds. */
void pt_blas_enter(void);
void pt_blas_leave(void);

#endif
