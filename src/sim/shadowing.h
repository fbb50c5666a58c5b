/* Slow fading: what walls, trees and hills add to the path between two nodes, or spare it. */
#ifndef SIM_SHADOWING_H
#define SIM_SHADOWING_H

#include "sim/radio.h"

/*
 * The shadow on the link between nodes `a` and `b`, close to normal with mean 0 and deviation 1.
 * It depends only on the arguments, and not on which node comes first.
 */
double shadowing_of(uint32_t seed, size_t a, struct point at_a, size_t b, struct point at_b);

#endif
