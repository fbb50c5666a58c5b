/*
 * The groups that this node knows. A group lives while it has a listener, a flow or a strategy's
 * state.
 */
#ifndef COMMON_NODE_GROUP_H
#define COMMON_NODE_GROUP_H

#include <uthash.h>

#include "common/config/config.h"

struct flow;
struct listener;
struct node;
struct proto;

/*
 * The node owns its groups. It frees unused ones only from a timer, so a caller's pointer stays
 * valid until the caller returns.
 */
struct group {
	struct addr addr;
	struct node *node;
	struct proto *proto;
	const struct rule *rule;
	struct listener *listeners; /* not NULL if this node is a member */
	struct flow *flows;	    /* linked by `next` */
	void *state;		    /* owned by the strategy, which sets it to NULL on freeing */
	usec_t joined_at;	    /* when a listener last came or changed its sources */
	uint64_t rate;		    /* the sum of flow_rate() over its flows */
	uint32_t preferred;	    /* see membership_prefer() */
	bool ttl_logged;
	UT_hash_handle hh;
};

struct group *group_find(const struct node *node, const struct addr *addr);
/*
 * Finds or makes the group. Returns NULL if policy leaves the address alone. Also returns NULL at
 * limits.groups, and counts that refusal.
 */
struct group *group_obtain(struct node *node, const struct addr *addr);

/*
 * Whether this node runs `proto` for a group that a neighbor's message names. If it does not, the
 * mismatch is counted, and logged once.
 */
bool group_is_ours(struct proto *proto, const struct addr *addr, const struct hop *from);

/* When the group's last datagram from any source passed, or 0 if none has. */
usec_t group_heard_at(const struct group *group);
/* When the group's last datagram from a local source passed, or 0 if none has. */
usec_t group_sent_at(const struct group *group);

#endif
