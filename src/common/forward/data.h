/* The engine's side of the data path, for the rooms that carry data themselves. */
#ifndef COMMON_FORWARD_DATA_H
#define COMMON_FORWARD_DATA_H

#include "common/forward/flow.h"
#include "common/lib/frame.h"

struct iface;

/* An interface appeared, went, or changed in any way. */
void data_iface_changed(struct node *node, const struct iface *iface);

/* Ends a flow. Its next packet makes it anew. */
void flow_free(struct flow *flow);

/* The work of node_data(): finds or makes the flow, then holds, intercepts or forwards. */
void data_input(struct node *node, struct frame *frame);

/*
 * For a strategy that carries data under its own header, and has removed it: hands a plain
 * packet to the local programs and LAN hosts that want it, and counts it in its flow. Unless it
 * is the `first` copy, it goes only to the LANs, which an earlier copy's TTL did not reach.
 */
void data_deliver(struct node *node, const struct mac *from, const uint8_t *packet, size_t length,
		  bool first);
/* Charges a relayed packet to its flow's rate limit. Returns false, and counts it, if it is over.
 */
bool data_spend_rate(struct flow *flow, size_t length);

#endif
