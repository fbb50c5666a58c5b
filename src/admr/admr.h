/* Adaptive Demand-Driven Multicast Routing (draft-ietf-manet-admr-00). See docs/admr.md. */
#ifndef ADMR_ADMR_H
#define ADMR_ADMR_H

#include "common/node/strategy.h"

extern const struct strategy admr_strategy;

#endif
