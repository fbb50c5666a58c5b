/*
 * Each pair of nodes has its own sum of plane waves over the four coordinates of its two ends. The
 * shadow thus stays while both stand still, and changes smoothly as either moves. A wave's numbers
 * come from the seed and the pair, so nothing is stored, and traffic cannot change them.
 */
#include "sim/shadowing.h"

#include <math.h>

#include "sim/station.h"

#define WAVES 8
/* In radians a meter. The correlation is 1/2 after a move of 38 m, and 0 after 63 m. */
#define WAVE_NUMBER_MAX 0.05
#define FRACTION_BITS 12

/* Takes a number between -1 and 1 from the low end of `bits`. */
static double take_fraction(uint64_t *bits)
{
	const uint64_t steps = 1U << FRACTION_BITS;
	double fraction = (double)(2 * (*bits % steps) + 1) / (double)steps - 1;

	*bits /= steps;
	return fraction;
}

double shadowing_of(uint32_t seed, size_t a, struct point at_a, size_t b, struct point at_b)
{
	struct point low = a < b ? at_a : at_b, high = a < b ? at_b : at_a;
	const double coordinates[] = {low.x, low.y, high.x, high.y};
	uint64_t pair = (uint64_t)seed << 32 | MIN(a, b) << 16 | MAX(a, b);
	uint64_t state = sim_random(&pair);
	double sum = 0;

	for (int wave = 0; wave < WAVES; wave++) {
		uint64_t bits = sim_random(&state);
		double phase = M_PI * take_fraction(&bits);

		for (size_t i = 0; i < ARRAY_SIZE(coordinates); i++)
			phase += WAVE_NUMBER_MAX * take_fraction(&bits) * coordinates[i];
		sum += cos(phase);
	}
	return sum * sqrt(2.0 / WAVES);
}
