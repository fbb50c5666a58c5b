/* The On-Demand Multicast Routing Protocol (draft-gerla-manet-odmrp-05). See docs/odmrp.md. */
#ifndef ODMRP_ODMRP_H
#define ODMRP_ODMRP_H

#include "common/node/strategy.h"

extern const struct strategy odmrp_strategy;

#endif
