#include "roamcastd/strategies.h"

const struct strategy *const roamcast_strategies[] = {
	NULL,
};
