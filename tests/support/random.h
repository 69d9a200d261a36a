/* Seeded random choices, and a hash. `rng` is the state of the generator. */
#ifndef SUPPORT_RANDOM_H
#define SUPPORT_RANDOM_H

#include "support/check.h"

static inline bool random_bool(uint64_t *rng, double probability)
{
    return uniform(rng) < probability;
}

/* From `low` to `high`, both included. */
static inline size_t random_integer(uint64_t *rng, size_t low, size_t high)
{
    return low + (size_t)(uniform(rng) * (double)(high - low + 1));
}

static inline double random_real(uint64_t *rng, double low, double high)
{
    return low + (high - low) * uniform(rng);
}

/* Uniform in the logarithm. */
static inline double random_magnitude(uint64_t *rng, double low, double high)
{
    return exp(random_real(rng, log(low), log(high)));
}

/* Folds the bits of `count` values into `hash`. */
static inline uint64_t hash_values(uint64_t hash, size_t count, const double *values)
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
