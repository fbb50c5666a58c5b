/* What only the core calls in forward/. */
#ifndef COMMON_FORWARD_PRIVATE_H
#define COMMON_FORWARD_PRIVATE_H

#include <json-c/json.h>

#include "common/forward/data_tables.h"
#include "common/forward/flow.h"
#include "common/lib/frame.h"

struct cached_packet;
struct iface;

/* data_tables.c and data.c: the engine's side of the data path. */

void data_start(struct node *node);
void data_configure(struct node *node);
/* An interface appeared, went, or changed in any way. */
void data_iface_changed(struct node *node, const struct iface *iface);
/* Runs once a second while there are flows. */
void data_sweep(struct node *node);
/* Adds the data path's counters to an object of counters. */
void data_report_counters(const struct node *node, json_object *counters);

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

/* The work of packet_cache_resend(), on a copy of the packet. */
bool data_resend(struct flow *flow, struct frame *frame, const struct cached_packet *cached,
		 const struct flow_hop *to);

/* route.c and flow.c */

void route_compile(const struct flow *flow, const struct route *route, struct flow_entry *entry);
void flows_commit(struct node *node);
void flows_expire(struct node *node);
void flow_free(struct flow *flow);

/* frames.c: sets the flags of the entry's hops on one interface. `hops` has the route's for each.
 */

void frames_choose(const struct flow *flow, const struct route *route,
		   const struct route_hop *const *hops, uint8_t iface, struct flow_entry *entry);

/* hold.c: the bounded queue in which a flow's first datagrams wait for a route. */

/* Copies the frame, or counts its loss if the queue is full. */
void hold_add(struct flow *flow, const struct frame *frame);
/* Passes the waiting packets through data_input(), oldest first. */
void hold_release(struct flow *flow);
/* Drops and counts the packets that came before `before`. */
void hold_expire(struct flow *flow, usec_t before);

#endif
