/* Seeded random numbers that are the same on every machine (SplitMix64). Start from {.state = seed}. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct prng {
    uint64_t state;
};

static inline uint64_t prng_next(struct prng *prng)
{
    uint64_t bits = prng->state += UINT64_C(0x9e3779b97f4a7c15);

    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

/* From 0 to count - 1. */
static inline unsigned prng_below(struct prng *prng, unsigned count)
{
    return (unsigned)(prng_next(prng) % count);
}

static inline double prng_between(struct prng *prng, double low, double high)
{
    return low + (high - low) * (double)(prng_next(prng) >> 11) / (double)(UINT64_C(1) << 53);
}

static inline bool prng_chance(struct prng *prng, unsigned percent)
{
    return prng_below(prng, 100) < percent;
}
