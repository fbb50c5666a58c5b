/*
 * Other programs' unicast traffic, which shares the channel and the radios' queues but which no
 * engine sees. Each datagram goes from a random node to a random neighbor, at a random instant.
 */
#ifndef SIM_UNICAST_LOAD_H
#define SIM_UNICAST_LOAD_H

#include "sim/world.h"

/* Offers the scenario's load, if any, for as long as the streams' sources send. */
void unicast_load_start(struct world *world);
/* True if the frame is the load's, and so is not for the engine. */
bool unicast_load_receive(struct world *world, const struct radio_frame *frame);

#endif
