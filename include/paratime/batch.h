/** @file
 * Makes a batch right-hand side from a scalar one, so that the equations are written once.
 * paratime.h does not include this header. */
#ifndef PARATIME_BATCH_H
#define PARATIME_BATCH_H

#include <stddef.h>

#if defined(__clang__)
#define PARATIME_BATCH_INLINE_ALL __attribute__((flatten))
#define PARATIME_BATCH_VECTORISE _Pragma("clang loop vectorize(assume_safety)")
#define PARATIME_UNROLL _Pragma("clang loop unroll(full)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define PARATIME_BATCH_INLINE_ALL __attribute__((flatten))
#define PARATIME_BATCH_VECTORISE _Pragma("GCC ivdep")
#define PARATIME_UNROLL _Pragma("GCC unroll 128")
#else
/** @cond */
#define PARATIME_BATCH_INLINE_ALL
#define PARATIME_BATCH_VECTORISE
/** @endcond */
/** Put this before a loop over components, with constant bounds, in a right-hand side that
 * #PARATIME_DEFINE_BATCH_RHS is to vectorise. */
#define PARATIME_UNROLL
#endif

/** Defines `name`, a static #paratime_batch_rhs_fn that calls `rhs` for each lane.
 *
 * `rhs` is a #paratime_rhs_fn whose body is visible here, and `dim` a constant of at most a few
 * dozen. With -O3 and the processor's instruction set, the compiler inlines `rhs` and turns the
 * lanes into vectors, as long as `rhs` calls no library function and its loops are unrolled. Add
 * -ffp-contract=off, so that the two forms give the same bits. Lanes may be evaluated together, so
 * `rhs` must not write through `user`.
 *
 * The batch returns -1 if any lane returned a negative value, else 1 if any returned a positive
 * one. */
#define PARATIME_DEFINE_BATCH_RHS(name, dim, rhs)                                               \
    PARATIME_BATCH_INLINE_ALL static int name(size_t paratime_lanes, const double *paratime_t,  \
                                              const double *paratime_u, double *paratime_dudt,  \
                                              void *paratime_user)                              \
    {                                                                                           \
        long long paratime_codes = 0;                                                           \
        const size_t paratime_count = paratime_lanes / 8 * 8;                                   \
        PARATIME_BATCH_VECTORISE                                                                \
        for (size_t paratime_j = 0; paratime_j < paratime_count; paratime_j++) {                \
            double paratime_in[(dim)];                                                          \
            double paratime_out[(dim)] = {0};                                                   \
            PARATIME_UNROLL                                                                     \
            for (size_t paratime_i = 0; paratime_i < (size_t)(dim); paratime_i++) {             \
                paratime_in[paratime_i] = paratime_u[paratime_i * paratime_count + paratime_j]; \
            }                                                                                   \
            paratime_codes |=                                                                   \
                (rhs)(paratime_t[paratime_j], paratime_in, paratime_out, paratime_user);        \
            PARATIME_UNROLL                                                                     \
            for (size_t paratime_i = 0; paratime_i < (size_t)(dim); paratime_i++) {             \
                paratime_dudt[paratime_i * paratime_count + paratime_j] =                       \
                    paratime_out[paratime_i];                                                   \
            }                                                                                   \
        }                                                                                       \
        return paratime_codes < 0 ? -1 : paratime_codes > 0;                                    \
    }

#endif
