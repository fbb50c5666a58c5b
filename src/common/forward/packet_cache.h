/* Reads the packet cache, which the data path may be writing on another processor. */
#ifndef COMMON_FORWARD_PACKET_CACHE_H
#define COMMON_FORWARD_PACKET_CACHE_H

#include "common/forward/flow.h"

struct cached_packet {
	uint32_t name;	/* the same on every node */
	uint32_t stats; /* the `stats` of its flow's entry */
	uint32_t position;
	uint16_t length;
	uint8_t ttl; /* 0 if it may not be sent into the mesh */
	usec_t at;
	usec_t born; /* when its source sent it, as far as this node knows */
};

/* The cursor from which packet_cache_next() reads only what comes from now on. */
uint32_t packet_cache_end(const struct node *node);
/* How many records have come since `cursor`, those that were overwritten included. */
uint32_t packet_cache_pending(const struct node *node, uint32_t cursor);
/*
 * Reads the oldest whole record from `cursor` on, and steps past it. False if there is none. A
 * record that is being written holds back those behind it, for 5 ms at most.
 */
bool packet_cache_next(const struct node *node, uint32_t *cursor, struct cached_packet *packet);
/* Whether the packet's bytes are still there. */
bool packet_cache_holds(const struct node *node, const struct cached_packet *packet);
/*
 * Sends the packet to a neighbor or to its group, with its checksum filled in and its age behind
 * it, and counts the frame in its flow and toward its link. False if its bytes are gone, or its
 * scope, its flow's rate limit or the link's MTU forbids it.
 */
bool packet_cache_resend(struct flow *flow, const struct cached_packet *packet,
			 const struct flow_hop *to);

#endif
