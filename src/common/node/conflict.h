/*
 * Addresses that two hosts use. Every protocol names a source by its address, so each of the two
 * takes the other's packets for its own. One sign of a conflict proves nothing, since a host may
 * move or change its radio. Signs that keep coming do.
 */
#ifndef COMMON_NODE_CONFLICT_H
#define COMMON_NODE_CONFLICT_H

#include "common/lib/addr.h"
#include "common/lib/clock.h"

#define CONFLICTS_MAX 16

struct node;

enum conflict_kind {
	CONFLICT_OWN,	    /* a packet that this node did not send has its address */
	CONFLICT_NEIGHBORS, /* a neighbor's address has changed its link address */
	CONFLICT_SIDES,	    /* a source is heard both on a LAN and from the mesh */
};

struct conflict {
	struct addr addr;
	enum conflict_kind kind;
	unsigned signs;
	usec_t at; /* of the last sign */
};

/* Notes a sign, and logs the conflict when it becomes certain. Returns whether it is certain. */
bool conflict_note(struct node *node, const struct addr *addr, enum conflict_kind kind);
/* Returns the address's entry, certain or not, or NULL if it has shown no sign lately. */
const struct conflict *conflict_find(const struct node *node, const struct addr *addr);
/* Looks for sources that send to one group from this side, and to another from the mesh. */
void conflicts_sweep(struct node *node);
/* Returns the entry below CONFLICTS_MAX, or NULL unless it is certain and still shows signs. */
const struct conflict *conflict_at(const struct node *node, size_t index);
/* Says who has the address, as the subject of "have the same address". */
const char *conflict_parties(const struct conflict *conflict);

#endif
