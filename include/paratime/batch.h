/** @file
 * Makes batch callbacks from scalar code, so that the equations or the step are written once.
 * paratime.h does not include this header. */
#ifndef PARATIME_BATCH_H
#define PARATIME_BATCH_H

#include <float.h>
#include <limits.h>
#include <stddef.h>

#include <paratime/propagator.h>

#if defined(__clang__)
#define PARATIME_BATCH_INLINE_ALL __attribute__((flatten, unused))
#define PARATIME_BATCH_VECTORISE _Pragma("clang loop vectorize(assume_safety)")
#define PARATIME_UNROLL _Pragma("clang loop unroll(full)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define PARATIME_BATCH_INLINE_ALL __attribute__((flatten, unused))
#define PARATIME_BATCH_VECTORISE _Pragma("GCC ivdep")
#define PARATIME_UNROLL _Pragma("GCC unroll 128")
#else
/** @cond */
#define PARATIME_BATCH_INLINE_ALL
#define PARATIME_BATCH_VECTORISE
/** @endcond */
/** Put this before a loop over components, with constant bounds, in a function that
 * #PARATIME_DEFINE_BATCH_RHS or #PARATIME_DEFINE_BATCH_ADVANCE is to vectorise. */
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
#define PARATIME_DEFINE_BATCH_RHS(name, dim, rhs)                                              \
    PARATIME_BATCH_INLINE_ALL static int name(size_t paratime_lanes, const double *paratime_t, \
                                              const double *paratime_u, double *paratime_dudt, \
                                              void *paratime_user)                             \
    {                                                                                          \
        long long paratime_codes = 0;                                                          \
        if (PARATIME_BATCH_EIGHT_APART && paratime_lanes == 8) {                               \
            PARATIME_BATCH_RHS_LOOP(8, (dim), (rhs))                                           \
        } else {                                                                               \
            PARATIME_BATCH_RHS_LOOP(paratime_lanes / 8 * 8, (dim), (rhs))                      \
        }                                                                                      \
        return paratime_codes < 0 ? -1 : paratime_codes > 0;                                   \
    }

/** @cond */
/* Whether the loop is compiled apart for the eight lanes of collocation, where constant addresses
 * save up to a tenth of a solve. clang would unroll that copy instead of vectorising it. */
#if defined(__GNUC__) && !defined(__clang__)
#define PARATIME_BATCH_EIGHT_APART 1
#else
#define PARATIME_BATCH_EIGHT_APART 0
#endif

/* The loop of that callback, over `count` lanes. */
#define PARATIME_BATCH_RHS_LOOP(count, dim, rhs)                                                   \
    const size_t paratime_count = (count);                                                         \
    PARATIME_BATCH_VECTORISE                                                                       \
    for (size_t paratime_j = 0; paratime_j < paratime_count; paratime_j++) {                       \
        double paratime_in[(dim)];                                                                 \
        double paratime_out[(dim)] = {0};                                                          \
        PARATIME_UNROLL                                                                            \
        for (size_t paratime_i = 0; paratime_i < (size_t)(dim); paratime_i++) {                    \
            paratime_in[paratime_i] = paratime_u[paratime_i * paratime_count + paratime_j];        \
        }                                                                                          \
        paratime_codes |= (rhs)(paratime_t[paratime_j], paratime_in, paratime_out, paratime_user); \
        PARATIME_UNROLL                                                                            \
        for (size_t paratime_i = 0; paratime_i < (size_t)(dim); paratime_i++) {                    \
            paratime_dudt[paratime_i * paratime_count + paratime_j] = paratime_out[paratime_i];    \
        }                                                                                          \
    }

/* The fewest equal steps no longer than `longest`, by the rule of the library's own propagators:
 * 4 ulp of the times are put down to rounding. 0 if `longest` is not positive and finite, or the
 * steps would pass PARATIME_MAX_STEPS. */
#define PARATIME_BATCH_DEFINE_COUNT(name, longest)                                           \
    static inline long long name(double paratime_t0, double paratime_t1, void *user)         \
    {                                                                                        \
        const double paratime_step = (longest);                                              \
        const double paratime_low = paratime_t0 < paratime_t1 ? paratime_t0 : paratime_t1;   \
        const double paratime_high = paratime_t0 < paratime_t1 ? paratime_t1 : paratime_t0;  \
        const double paratime_size =                                                         \
            paratime_high > -paratime_low ? paratime_high : -paratime_low;                   \
        const double paratime_length = paratime_high - paratime_low;                         \
        (void)user;                                                                          \
        if (!(paratime_step > 0 && paratime_step <= DBL_MAX &&                               \
              paratime_length / paratime_step <= PARATIME_MAX_STEPS)) {                      \
            return 0;                                                                        \
        }                                                                                    \
        const long long paratime_n = (long long)(paratime_length / paratime_step + 0.5);     \
        const double paratime_excess = paratime_length - (double)paratime_n * paratime_step; \
        return paratime_n +                                                                  \
               (paratime_n == 0 || paratime_excess > 4 * DBL_EPSILON * paratime_size);       \
    }

/* Takes steps `first` <= k < `end` of size `h`, on a state whose values lie `stride` apart. */
#define PARATIME_BATCH_DEFINE_STEPS(name, dim, step)                                             \
    PARATIME_BATCH_INLINE_ALL static inline int name(                                            \
        double paratime_t0, double paratime_h, long long paratime_first, long long paratime_end, \
        double *paratime_u, size_t paratime_stride, void *paratime_user)                         \
    {                                                                                            \
        int paratime_code = 0;                                                                   \
        double paratime_state[(dim)];                                                            \
        PARATIME_UNROLL                                                                          \
        for (size_t paratime_i = 0; paratime_i < (size_t)(dim); paratime_i++) {                  \
            paratime_state[paratime_i] = paratime_u[paratime_i * paratime_stride];               \
        }                                                                                        \
        for (long long paratime_k = paratime_first;                                              \
             paratime_k < paratime_end && paratime_code == 0; paratime_k++) {                    \
            paratime_code = (step)(paratime_t0 + (double)paratime_k * paratime_h, paratime_h,    \
                                   paratime_state, paratime_user);                               \
        }                                                                                        \
        PARATIME_UNROLL                                                                          \
        for (size_t paratime_i = 0; paratime_i < (size_t)(dim); paratime_i++) {                  \
            paratime_u[paratime_i * paratime_stride] = paratime_state[paratime_i];               \
        }                                                                                        \
        return paratime_code;                                                                    \
    }

/* Advances `width` <= 128 lanes. The steps that all of them have are taken together, with the lanes
 * as the inner loop, so that one vector need not wait for its own last step. */
#define PARATIME_BATCH_DEFINE_BLOCK(name, count, steps)                                            \
    PARATIME_BATCH_INLINE_ALL static inline int name(                                              \
        size_t paratime_width, size_t paratime_lanes, const double *paratime_t0,                   \
        const double *paratime_t1, double *paratime_u, void *paratime_user)                        \
    {                                                                                              \
        double paratime_h[128];                                                                    \
        long long paratime_n[128];                                                                 \
        long long paratime_common = LLONG_MAX;                                                     \
        long long paratime_codes = 0;                                                              \
        for (size_t paratime_j = 0; paratime_j < paratime_width; paratime_j++) {                   \
            const long long paratime_own =                                                         \
                count(paratime_t0[paratime_j], paratime_t1[paratime_j], paratime_user);            \
            if (paratime_own == 0) {                                                               \
                return -1;                                                                         \
            }                                                                                      \
            paratime_n[paratime_j] = paratime_own;                                                 \
            paratime_h[paratime_j] =                                                               \
                (paratime_t1[paratime_j] - paratime_t0[paratime_j]) / (double)paratime_own;        \
            paratime_common = paratime_own < paratime_common ? paratime_own : paratime_common;     \
        }                                                                                          \
        for (long long paratime_k = 0; paratime_k < paratime_common && paratime_codes == 0;        \
             paratime_k++) {                                                                       \
            PARATIME_BATCH_VECTORISE                                                               \
            for (size_t paratime_j = 0; paratime_j < paratime_width; paratime_j++) {               \
                paratime_codes |=                                                                  \
                    steps(paratime_t0[paratime_j], paratime_h[paratime_j], paratime_k,             \
                          paratime_k + 1, paratime_u + paratime_j, paratime_lanes, paratime_user); \
            }                                                                                      \
        }                                                                                          \
        for (size_t paratime_j = 0; paratime_j < paratime_width && paratime_codes == 0;            \
             paratime_j++) {                                                                       \
            if (paratime_n[paratime_j] > paratime_common) {                                        \
                paratime_codes = steps(paratime_t0[paratime_j], paratime_h[paratime_j],            \
                                       paratime_common, paratime_n[paratime_j],                    \
                                       paratime_u + paratime_j, paratime_lanes, paratime_user);    \
            }                                                                                      \
        }                                                                                          \
        return paratime_codes < 0 ? -1 : paratime_codes > 0;                                       \
    }
/** @endcond */

/** Defines `advance`, a static #paratime_advance_fn, and `batch`, a static
 * #paratime_batch_advance_fn, from one step of the caller's own method:
 *
 *     int step(double t, double h, double *u, void *user);
 *
 * It advances the `dim` values of `u` in place from `t` to `t + h`, where `h` is negative if time
 * runs backwards, and returns as a #paratime_advance_fn does. Both callbacks cross an interval in
 * the fewest equal steps no longer than `longest`, up to the rounding of t0 and t1. `longest` is an
 * expression that stays the same during a solve, and may read the callbacks' `void *user` by that
 * name. Pass its value to paratime_propagator_set_cost() too. They return -1 if it is not positive
 * and finite, or takes more than #PARATIME_MAX_STEPS.
 *
 * `dim`, `step` and the compiler's flags are as `dim`, `rhs` and the flags of
 * #PARATIME_DEFINE_BATCH_RHS, and the two callbacks then give the same bits. Each stops at the
 * first step that returns non-zero: `advance` with that value, and `batch` with its sign. */
#define PARATIME_DEFINE_BATCH_ADVANCE(advance, batch, dim, step, longest)                        \
    PARATIME_BATCH_DEFINE_COUNT(paratime_count_##batch, longest)                                 \
    PARATIME_BATCH_DEFINE_STEPS(paratime_steps_##batch, dim, step)                               \
    PARATIME_BATCH_DEFINE_BLOCK(paratime_block_##batch, paratime_count_##batch,                  \
                                paratime_steps_##batch)                                          \
    PARATIME_BATCH_INLINE_ALL static int advance(double paratime_t0, double paratime_t1,         \
                                                 double *paratime_u, void *paratime_user)        \
    {                                                                                            \
        const long long paratime_n =                                                             \
            paratime_count_##batch(paratime_t0, paratime_t1, paratime_user);                     \
        if (paratime_n == 0) {                                                                   \
            return -1;                                                                           \
        }                                                                                        \
        return paratime_steps_##batch(paratime_t0,                                               \
                                      (paratime_t1 - paratime_t0) / (double)paratime_n, 0,       \
                                      paratime_n, paratime_u, 1, paratime_user);                 \
    }                                                                                            \
    PARATIME_BATCH_INLINE_ALL static int batch(size_t paratime_lanes, const double *paratime_t0, \
                                               const double *paratime_t1, double *paratime_u,    \
                                               void *paratime_user)                              \
    {                                                                                            \
        int paratime_code = 0;                                                                   \
        for (size_t paratime_j = 0; paratime_j < paratime_lanes && paratime_code == 0;           \
             paratime_j += 128) {                                                                \
            const size_t paratime_left = paratime_lanes - paratime_j;                            \
            paratime_code = paratime_block_##batch(                                              \
                (paratime_left < 128 ? paratime_left : 128) / 8 * 8, paratime_lanes,             \
                paratime_t0 + paratime_j, paratime_t1 + paratime_j, paratime_u + paratime_j,     \
                paratime_user);                                                                  \
        }                                                                                        \
        return paratime_code;                                                                    \
    }

#endif
