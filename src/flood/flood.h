/* The two strategies that send every datagram to the whole mesh. */
#ifndef FLOOD_FLOOD_H
#define FLOOD_FLOOD_H

#include "common/node/strategy.h"

/* The choices of a "flood" rule's `relays`, which is rule.options[FLOOD_OPTION_RELAYS]. */
enum flood_relays {
	RELAYS_ALL,
	RELAYS_ECDS,
	RELAYS_MPR
};

#define FLOOD_OPTION_RELAYS 0

extern const struct strategy flood_strategy;
extern const struct strategy dsr_flood_strategy;

#endif
