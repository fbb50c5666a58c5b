/* The groups that this node knows. One lives while it has a listener, a flow or protocol state. */
#ifndef COMMON_NODE_GROUP_H
#define COMMON_NODE_GROUP_H

#include <uthash.h>

#include "common/config/config.h"

struct flow;
struct listener;
struct node;
struct proto;

/* Owned by the node, which frees an unused one from a timer, never under a caller's feet. */
struct group {
	struct addr addr;
	struct node *node;
	struct proto *proto;
	const struct rule *rule;
	struct listener *listeners; /* not NULL if this node is a member */
	struct flow *flows;	    /* linked by `next` */
	void *state;		    /* the strategy's; it clears this when it frees it */
	bool ttl_logged;
	UT_hash_handle hh;
};

struct group *group_find(const struct node *node, const struct addr *addr);
/* Finds or makes it. NULL if policy leaves the address alone or, counted, at the limit. */
struct group *group_obtain(struct node *node, const struct addr *addr);

/*
 * Whether a group that a neighbor's control message names is this protocol's here. If it is not,
 * the mismatch is counted, and logged once.
 */
bool group_is_ours(struct proto *proto, const struct addr *addr, const struct hop *from);

/* When the last datagram passed, from any source or from a local one; 0 if none has. */
usec_t group_heard_at(const struct group *group);
usec_t group_sent_at(const struct group *group);

#endif
