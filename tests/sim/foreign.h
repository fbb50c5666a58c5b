/* Nodes of the radio network that run ns-3's own IP stack and AODV. */
#ifndef SIM_FOREIGN_H
#define SIM_FOREIGN_H

#include <stddef.h>
#include <stdint.h>

#define FOREIGN_PORT 5000

/* `address` is in host order. `receive` gets the nodes' UDP datagrams. */
void foreign_start(size_t node, uint32_t address, void (*receive)(size_t node));
void foreign_send(size_t node, uint32_t destination);

#endif
