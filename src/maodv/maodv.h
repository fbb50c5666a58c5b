/* MAODV, and the AODV that it stands on. docs/maodv.md explains the whole. */
#ifndef MAODV_MAODV_H
#define MAODV_MAODV_H

#include "common/node/strategy.h"

extern const struct strategy maodv_strategy;

#endif
