/* The routing protocols that are built in. */
#ifndef CONF_STRATEGIES_H
#define CONF_STRATEGIES_H

#include "common/node/strategy.h"

/* Ends with NULL. A family's default is the first that serves it. */
extern const struct strategy *const roamcast_strategies[];

#endif
