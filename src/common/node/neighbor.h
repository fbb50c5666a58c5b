/*
 * The one set of neighbors. A control message makes an entry, and data keeps it fresh. A node
 * that speaks both families, or on two links, has an entry for each address and link.
 */
#ifndef COMMON_NODE_NEIGHBOR_H
#define COMMON_NODE_NEIGHBOR_H

#include <uthash.h>

#include "common/forward/tables.h"

struct message;
struct node;

/* Owned by the node. A pointer is good until the current call into the node returns. */
struct neighbor {
	struct hop hop;
	struct mac mac;
	usec_t since;
	usec_t message_at;
	bool declined;
	struct heard_slot *slot; /* NULL if its bucket was full */
	UT_hash_handle hh;
};

/* Call this for a message that proved well formed. NULL, and counted, at the limit. */
struct neighbor *neighbor_note(struct node *node, const struct message *message);
struct neighbor *neighbor_find(const struct node *node, const struct hop *hop);
/* Any with that link address. This takes a step for each neighbor. */
struct neighbor *neighbor_by_mac(const struct node *node, uint8_t iface, const struct mac *mac);
/* When it last sent a control message or data; 0 if it is no neighbor. */
usec_t neighbor_heard_at(const struct node *node, const struct hop *hop);
/* Whether it has chosen other relays than this node, for RELAY_FROM_SELECTORS. */
void neighbor_set_declined(struct neighbor *neighbor, bool declined);

#endif
