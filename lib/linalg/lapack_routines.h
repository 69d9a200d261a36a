/* The Fortran routines of BLAS and LAPACK that the library calls. Not every vendor has a C header,
 * and none can say how wide the integers are: the program may bring other routines of these names,
 * with 64-bit integers. So each integer is passed by a pointer without a type. The last arguments
 * of some routines are the lengths of their letters. */
#ifndef PT_LINALG_LAPACK_ROUTINES_H
#define PT_LINALG_LAPACK_ROUTINES_H

#include <stddef.h>

/* The LU routines take real or complex values. */
typedef void pt_getrf(const void *m, const void *n, void *a, const void *lda, void *pivots,
                      void *info);
typedef void pt_gbtrf(const void *m, const void *n, const void *lower, const void *upper, void *a,
                      const void *lda, void *pivots, void *info);
typedef void pt_getrs(const char *transpose, const void *n, const void *columns, const void *a,
                      const void *lda, const void *pivots, void *b, const void *ldb, void *info,
                      size_t transpose_length);
typedef void pt_gbtrs(const char *transpose, const void *n, const void *lower, const void *upper,
                      const void *columns, const void *a, const void *lda, const void *pivots,
                      void *b, const void *ldb, void *info, size_t transpose_length);

pt_getrf dgetrf_, zgetrf_;
pt_gbtrf dgbtrf_, zgbtrf_;
pt_getrs dgetrs_, zgetrs_;
pt_gbtrs dgbtrs_, zgbtrs_;

void dpotrf_(const char *triangle, const void *n, double *a, const void *lda, void *info,
             size_t triangle_length);
void dgelqf_(const void *m, const void *n, double *a, const void *lda, double *reflectors,
             double *work, const void *work_size, void *info);
void dorglq_(const void *m, const void *n, const void *k, double *a, const void *lda,
             const double *reflectors, double *work, const void *work_size, void *info);
void dgesvd_(const char *job_u, const char *job_vt, const void *m, const void *n, double *a,
             const void *lda, double *values, double *u, const void *ldu, double *vt,
             const void *ldvt, double *work, const void *work_size, void *info, size_t job_u_length,
             size_t job_vt_length);

void dscal_(const void *n, const double *factor, double *x, const void *stride);

#endif
