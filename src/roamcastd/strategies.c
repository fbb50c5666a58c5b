#include "roamcastd/strategies.h"

#include "flood/flood.h"
#include "maodv/maodv.h"

const struct strategy *const roamcast_strategies[] = {
	&maodv_strategy,
	&dsr_flood_strategy,
	NULL,
};
