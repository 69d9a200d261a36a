#include "linalg/lapack_integers.h"

#include <pthread.h>
#include <stdbool.h>
#include <string.h>

#include "base/error.h"
#include "linalg/lapack_routines.h"

static pthread_once_t once = PTHREAD_ONCE_INIT;
static const char *narrow_routine; /* one that has 32-bit integers, or NULL */
static const char *wide_routine;   /* one that has 64-bit integers, or NULL */

static void record(const char *routine, bool wide)
{
    *(wide ? &wide_routine : &narrow_routine) = routine;
}

/* The routine has set `info` to zero, which shows its width. Makes `info` ready for the next. */
static void record_info(const char *routine, int64_t *info)
{
    record(routine, *info == 0);
    *info = -1;
}

/* Calls each routine for an empty matrix, with arguments that are valid in either width. Each is
 * tried, since a program that links statically may bring only some of them. */
static void probe_lapack(void)
{
    const int64_t zero = 0;
    const int64_t positive = INT64_C(0x100000001);
    const void *n = &zero;
    const void *ld = &positive;
    int64_t info = -1;
    int64_t pivots = 0;
    double a[2] = {0};

    dgetrf_(n, n, a, ld, &pivots, &info);
    record_info("dgetrf", &info);
    zgetrf_(n, n, a, ld, &pivots, &info);
    record_info("zgetrf", &info);
    dgbtrf_(n, n, n, n, a, ld, &pivots, &info);
    record_info("dgbtrf", &info);
    zgbtrf_(n, n, n, n, a, ld, &pivots, &info);
    record_info("zgbtrf", &info);
    dgetrs_("N", n, n, a, ld, &pivots, a, ld, &info, 1);
    record_info("dgetrs", &info);
    zgetrs_("N", n, n, a, ld, &pivots, a, ld, &info, 1);
    record_info("zgetrs", &info);
    dgbtrs_("N", n, n, n, n, a, ld, &pivots, a, ld, &info, 1);
    record_info("dgbtrs", &info);
    zgbtrs_("N", n, n, n, n, a, ld, &pivots, a, ld, &info, 1);
    record_info("zgbtrs", &info);
    dpotrf_("L", n, a, ld, &info, 1);
    record_info("dpotrf", &info);
    dgelqf_(n, n, a, ld, a, a, ld, &info);
    record_info("dgelqf", &info);
    dorglq_(n, n, n, a, ld, a, a, ld, &info);
    record_info("dorglq", &info);
    dgesvd_("N", "N", n, n, a, ld, a, a, ld, a, ld, a, ld, &info, 1, 1);
    record_info("dgesvd", &info);
}

/* Whether dscal takes `count` for a positive number. */
static bool scales(int64_t count)
{
    const int64_t stride = INT64_C(0x100000001);
    const double factor = 2;
    double x = 1;
    dscal_(&count, &factor, &x, &stride);
    return x != 1;
}

static void probe(void)
{
    probe_lapack();
    /* LAPACK calls BLAS by name too, so the two must agree. Read in 32 bits, the second count is 1
     * on a little-endian machine, and the first is 0 on a big-endian one. */
    record("dscal", scales(1) && !scales(1 - INT64_C(0x100000000)));
}

paratime_status pt_lapack_check_integers(void)
{
    pthread_once(&once, probe);
    if (narrow_routine != NULL && wide_routine != NULL) {
        return PT_FAIL(PARATIME_ERR_SYSTEM,
                       "this program's BLAS and LAPACK do not fit together: %s has 64-bit integers "
                       "but %s has 32-bit ones; link both with the same integers, and before "
                       "libparatime",
                       wide_routine, narrow_routine);
    }
    return PARATIME_OK;
}

pt_lapack_integer pt_to_lapack(size_t n)
{
    return wide_routine != NULL ? (pt_lapack_integer){.wide = (int64_t)n}
                                : (pt_lapack_integer){.narrow = (int32_t)n};
}

int64_t pt_from_lapack(const void *integers, size_t k)
{
    pt_lapack_integer value = {0};
    const size_t width = wide_routine != NULL ? sizeof value.wide : sizeof value.narrow;
    memcpy(&value, (const char *)integers + k * width, width);
    return wide_routine != NULL ? value.wide : value.narrow;
}
