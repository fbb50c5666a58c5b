/* The Source Routing-based Multicast Protocol (draft-labiod-manet-srmp-00). See docs/srmp.md. */
#ifndef SRMP_SRMP_H
#define SRMP_SRMP_H

#include "common/node/strategy.h"

extern const struct strategy srmp_strategy;

#endif
