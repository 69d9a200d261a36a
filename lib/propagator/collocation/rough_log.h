/* Base-2 logarithms that are off by at most 0.09, for choosing steps. They are the bits of the
 * double, so they take a few cycles, where pow would cost as much as two iterations of a small
 * system, and they are the same on every processor. */
#ifndef PT_PROPAGATOR_COLLOCATION_ROUGH_LOG_H
#define PT_PROPAGATOR_COLLOCATION_ROUGH_LOG_H

#include <stdint.h>
#include <string.h>

/* In units of 2^-52. */
typedef int64_t pt_rough_log;

/* The logarithm of 2^power. */
#define PT_LOG_OF_TWO_TO(power) ((pt_rough_log)((power)*0x1p52))

/* `x` is not negative. The result is from -1023, for 0, to 1024, for infinity. */
static inline pt_rough_log pt_rough_log_of(double x)
{
    pt_rough_log bits = 0;
    memcpy(&bits, &x, sizeof bits);
    return bits - PT_LOG_OF_TWO_TO(1023);
}

static inline pt_rough_log pt_rough_clamp(pt_rough_log y, pt_rough_log low, pt_rough_log high)
{
    return y < low ? low : y > high ? high : y;
}

/* The inverse of pt_rough_log_of, kept among the normal doubles. */
static inline double pt_rough_exp(pt_rough_log y)
{
    const pt_rough_log bits =
        pt_rough_clamp(y, PT_LOG_OF_TWO_TO(-1022), PT_LOG_OF_TWO_TO(1023)) + PT_LOG_OF_TWO_TO(1023);
    double x = 0;
    memcpy(&x, &bits, sizeof x);
    return x;
}

#endif
