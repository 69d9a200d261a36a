/* Random choices that a seed repeats. */
#ifndef HARD_DICE_H
#define HARD_DICE_H

#include "support/check.h"

static inline bool chance(uint64_t *dice, double probability)
{
    return uniform(dice) < probability;
}

/* From `low` to `high`, both included. */
static inline size_t pick(uint64_t *dice, size_t low, size_t high)
{
    return low + (size_t)(uniform(dice) * (double)(high - low + 1));
}

static inline double between(uint64_t *dice, double low, double high)
{
    return low + (high - low) * uniform(dice);
}

/* Uniform in the logarithm. */
static inline double magnitude(uint64_t *dice, double low, double high)
{
    return exp(between(dice, log(low), log(high)));
}

/* Folds the bits of `count` values into `hash`. */
static inline uint64_t stir(uint64_t hash, size_t count, const double *values)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        hash = (hash + bits + 1) * 0xd6e8feb86659fd93U;
        hash ^= hash >> 32;
    }
    return hash;
}

#endif
