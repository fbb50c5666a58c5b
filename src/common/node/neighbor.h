/*
 * The one set of neighbors. A control message makes an entry, and data keeps it fresh. A node
 * that speaks both families, or on two links, has an entry for each address and link.
 */
#ifndef COMMON_NODE_NEIGHBOR_H
#define COMMON_NODE_NEIGHBOR_H

#include <uthash.h>

#include "common/config/config.h"
#include "common/forward/tables.h"
#include "common/lib/rate.h"

struct link;
struct link_test;
struct message;
struct node;
struct proto;

/* Owned by the node. A pointer is good until the current call into the node returns. */
struct neighbor {
	struct hop hop;
	struct mac mac;
	usec_t since;
	usec_t message_at;
	usec_t surveyed_at; /* when it last passed on a survey's question */
	bool is_old;	    /* it did that as a node of version 1 does */
	bool declined;
	uint16_t next_packet;	/* the number of the next RFC 5444 packet to it */
	struct link *link;	/* the core's; common/link/link.h tells how good it is */
	struct link_test *test; /* NULL until one is needed */
	uint8_t marks[STRATEGIES_MAX];
	struct budget requests, resends; /* repair's */
	UT_hash_handle hh;
};

/*
 * Finds or makes the entry of a well-formed message's sender. Returns NULL at limits.neighbors, and
 * counts the refusal.
 */
struct neighbor *neighbor_note(struct node *node, const struct message *message);
struct neighbor *neighbor_find(const struct node *node, const struct hop *hop);
/* A byte in which a strategy may keep what it likes of a neighbor. NULL if the hop is none. */
uint8_t *neighbor_mark(const struct proto *proto, const struct hop *hop);
/* Returns any neighbor that has the link address, or NULL. It searches the whole set. */
struct neighbor *neighbor_by_mac(const struct node *node, uint8_t iface, const struct mac *mac);
/* When a control message or data last came from the hop; 0 if it is no neighbor. */
usec_t neighbor_heard_at(const struct node *node, const struct hop *hop);
/* When data of any group last came from the hop; 0 if none has. */
usec_t neighbor_data_at(const struct node *node, const struct hop *hop);
/* Notes whether the neighbor has chosen other relays than this node, for RELAY_FROM_SELECTORS. */
void neighbor_set_declined(struct neighbor *neighbor, bool declined);

#endif
