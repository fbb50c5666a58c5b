/* What only the node calls in load/. */
#ifndef COMMON_LOAD_PRIVATE_H
#define COMMON_LOAD_PRIVATE_H

#include "common/load/load.h"

void loads_start(struct node *node);
void loads_stop(struct node *node);
/* Asks the driver how busy the channel is. `traffic` is the share to assume if it does not tell. */
void load_update(struct node *node, uint8_t iface, uint32_t traffic);

#endif
