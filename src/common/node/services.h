/* What a strategy may ask of its node, and through the node of the host. */
#ifndef COMMON_NODE_SERVICES_H
#define COMMON_NODE_SERVICES_H

#include "common/lib/frame.h"
#include "common/lib/timer.h"
#include "common/node/node.h"

/* The queue for timer_init(). */
struct timer_queue *node_timers(struct node *node);
/* A random number from 0 to bound - 1, or 0 if the bound is 0. */
uint32_t node_random(struct node *node, uint32_t bound);
/* A random time from 0 up to `most`. */
usec_t node_jitter(struct node *node, usec_t most);
/* Whether to pass on a flooded message from `from`: yes, unless a relay set says otherwise. */
bool node_should_relay(struct node *node, const struct hop *from);

/* Puts an IP packet on a link, unsigned and past the data path. False if the link refuses it. */
bool node_transmit(struct node *node, uint8_t iface, const struct mac *to, const uint8_t *packet,
		   size_t length);
/* Hands an IP packet to local programs, as if it had arrived on the interface. */
bool node_deliver(struct node *node, uint8_t iface, const uint8_t *packet, size_t length);
/* Books bytes for packets that wait for a route. False if that would exceed limits.held_kbytes. */
bool node_reserve_held(struct node *node, size_t bytes);
void node_release_held(struct node *node, size_t bytes);

/* Has packets to the prefix that have no route passed to the `unrouted` hook. */
void node_claim_unicast(struct node *node, const struct prefix *prefix);
/* Sets the host's route to an address in that prefix, or removes the route if `next` is NULL. */
void node_set_route(struct node *node, const struct addr *destination, const struct hop *next);
/* When a packet last left by the route, to within half a second; 0 if none has. */
usec_t node_route_used_at(struct node *node, const struct addr *destination);

/* The strength of a neighbor's frames; 0 if it is not known. */
int node_signal_dbm(struct node *node, uint8_t iface, const struct mac *neighbor);
/* The charge of this node's battery; -1 if it is not known. */
int node_battery_percent(struct node *node);

#endif
