/* Finds out whether the BLAS and LAPACK that the process has loaded count in 32 or in 64 bits. */
#ifndef PT_LINALG_LAPACK_INTEGERS_H
#define PT_LINALG_LAPACK_INTEGERS_H

#include <stddef.h>
#include <stdint.h>

#include <paratime/status.h>

/* Holds an integer of LAPACK's, whichever width that has. */
typedef union pt_lapack_integer {
    int32_t narrow;
    int64_t wide;
} pt_lapack_integer;

/* Fails if the routines disagree on the width. The rest of this header needs it to have passed. */
paratime_status pt_lapack_check_integers(void);

pt_lapack_integer pt_to_lapack(size_t n);

/* The address of `n` as LAPACK takes it, which lasts until the end of the block. */
#define PT_LAPACK_SIZE(n) ((const pt_lapack_integer[]){pt_to_lapack(n)})

/* Element k of an array of integers that LAPACK has written. */
int64_t pt_from_lapack(const void *integers, size_t k);

#endif
