/* Seeded random numbers, so that a failing property test replays from its seed. */
#ifndef TESTS_PRNG_H
#define TESTS_PRNG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct prng {
	uint64_t state; /* the seed; any value will do */
};

uint32_t prng_next(struct prng *prng);
/* A number from 0 to bound - 1. */
uint32_t prng_below(struct prng *prng, uint32_t bound);
/* A number from 0 up to 1. */
double prng_unit(struct prng *prng);
bool prng_chance(struct prng *prng, double probability);
void prng_fill(struct prng *prng, void *buffer, size_t length);

#endif
