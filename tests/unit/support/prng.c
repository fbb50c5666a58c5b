#include "support/prng.h"

/* SplitMix64's constants. */
uint32_t prng_next(struct prng *prng)
{
	uint64_t z = prng->state += 0x9e3779b97f4a7c15U;

	z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
	z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
	return (uint32_t)(z >> 32);
}

uint32_t prng_below(struct prng *prng, uint32_t bound)
{
	return (uint32_t)(((uint64_t)prng_next(prng) * bound) >> 32);
}

double prng_unit(struct prng *prng)
{
	return prng_next(prng) / 4294967296.0;
}

bool prng_chance(struct prng *prng, double probability)
{
	return prng_unit(prng) < probability;
}

void prng_fill(struct prng *prng, void *buffer, size_t length)
{
	uint8_t *bytes = buffer;

	for (size_t i = 0; i < length; i++)
		bytes[i] = (uint8_t)prng_next(prng);
}
