/* What only the node calls in forward/. */
#ifndef COMMON_FORWARD_PRIVATE_H
#define COMMON_FORWARD_PRIVATE_H

#include <json-c/json.h>

#include "common/forward/data.h"
#include "common/forward/data_tables.h"

struct cached_packet;

/* data_tables.c and data.c: the engine's side of the data path. */

void data_start(struct node *node);
void data_configure(struct node *node);
/* Runs once a second while there are flows. */
void data_sweep(struct node *node);
/* Adds the data path's counters to an object of counters. */
void data_show_counters(const struct node *node, json_object *counters);

/* The work of packet_cache_resend(), on a copy of the packet. */
bool data_resend(struct flow *flow, struct frame *frame, const struct cached_packet *cached,
		 const struct flow_hop *to);

/* route.c and flow.c */

void route_compile(const struct flow *flow, const struct route *route, struct flow_entry *entry);
void flows_commit(struct node *node);
void flows_expire(struct node *node);

/* stream.c */

void streams_start(struct node *node);
void streams_stop(struct node *node);
void stream_watch(struct flow *flow);

/* meter.c */

void flow_read_meter(struct flow *flow, usec_t now);
/* The share of a Wi-Fi channel's time that the data sent and heard here takes; 0 on other links. */
uint32_t flows_airtime(const struct node *node, uint8_t iface);

/* frames.c: sets the flags of the entry's hops on one interface. `hops` has the route's for each.
 */

void frames_choose(const struct flow *flow, const struct route_hop *const *hops, uint8_t iface,
		   struct flow_entry *entry);

/* hold.c: the bounded queue in which a flow's first datagrams wait for a route. */

/* Copies the frame, or counts its loss if the queue is full. */
void hold_add(struct flow *flow, const struct frame *frame);
/* Passes the waiting packets through data_input(), oldest first. */
void hold_release(struct flow *flow);
/* Drops and counts the packets that came before `before`. */
void hold_expire(struct flow *flow, usec_t before);

#endif
