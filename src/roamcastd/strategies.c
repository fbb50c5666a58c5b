#include "roamcastd/strategies.h"

#include "flood/flood.h"

const struct strategy *const roamcast_strategies[] = {
	&dsr_flood_strategy,
	NULL,
};
