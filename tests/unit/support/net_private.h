/* What the parts of the test network ask of each other. Tests use net.h. */
#ifndef TESTS_NET_PRIVATE_H
#define TESTS_NET_PRIVATE_H

#include "common/lib/ip.h"
#include "support/net.h"

/* net_address.c */

/* The node that has an address, or -1. */
int net_index_of_addr(const struct addr *addr);
struct mac net_mac_of(size_t index, uint8_t radio);

/* net_medium.c */

/* The `transmit` of a node's host. `context` is the sender's net_node. */
bool net_transmit(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
		  size_t length);
void net_drop_flights(struct net *net);
/* The chance that one node misses a group frame of another, which is in range. */
double net_group_loss(const struct net *net, size_t from, size_t hearer);

/* net_radio.c */

/* Counts a frame in the drivers. `arrives` tells whether a unicast frame reaches its addressee. */
void net_radio_note(struct net *net, const struct net_frame *frame, bool arrives);
/* Gives the host the functions by which a node learns of the net's medium. */
void net_radio_equip(struct host *host);

/* net_host.c */

void net_init_host(struct net *net, size_t index);
void net_arrive(struct net_node *self, struct frame *frame);
void net_route_packet(struct net_node *self, struct frame *frame, const struct ip_packet *ip);

/* net_traffic.c */

void net_set_membership(struct net_node *self, const struct addr *group, bool joins);
bool net_is_control(const uint8_t *packet, size_t length);
/* The `deliver` of a node's host. `context` is the receiver's net_node. */
bool net_deliver(void *context, uint8_t iface, const uint8_t *packet, size_t length);

#endif
