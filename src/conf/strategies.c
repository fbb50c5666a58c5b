#include "conf/strategies.h"

#include "admr/admr.h"
#include "flood/flood.h"
#include "maodv/maodv.h"
#include "odmrp/odmrp.h"
#include "srmp/srmp.h"

const struct strategy *const roamcast_strategies[] = {
	&maodv_strategy,
	&odmrp_strategy,
	&flood_strategy,
	&dsr_flood_strategy,
	&admr_strategy,
	&srmp_strategy,
	NULL,
};
