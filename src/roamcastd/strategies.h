/* The routing protocols that are built in. */
#ifndef ROAMCASTD_STRATEGIES_H
#define ROAMCASTD_STRATEGIES_H

#include "common/strategy.h"

/* Ends with NULL. A family's default is the first that serves it. */
extern const struct strategy *const roamcast_strategies[];

#endif
