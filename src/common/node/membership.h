/* Who, on this node or behind it, wants which groups and from which sources. */
#ifndef COMMON_NODE_MEMBERSHIP_H
#define COMMON_NODE_MEMBERSHIP_H

#include "common/lib/addr.h"

struct group;
struct node;

enum listener_kind {
	LISTENER_PROGRAM, /* sockets on an interface */
	LISTENER_LAN,	  /* hosts on a LAN interface */
	LISTENER_RULE,	  /* `join = true`; serves every LAN, and has no interface */
	LISTENER_ADMIN,	  /* `roamcastctl join`; serves every LAN, and has no interface */
};

/* What a listener wants, as in RFC 3376: the listed sources only, or with `exclude` all others. */
struct interest {
	struct addr group;
	enum listener_kind kind;
	uint8_t iface;
	bool exclude;
	size_t source_count;
	const struct addr *sources;
};

struct listener {
	struct interest interest;
	bool stale;
	struct listener *next;
};

/*
 * Replaces what was known for the interest's group, kind and interface. To include no source is to
 * leave. The sources are copied. Returns false if policy leaves the group alone, or at
 * limits.groups.
 */
bool membership_set(struct node *node, const struct interest *interest);
/* Replaces all listeners of one kind, in every group, by `interests`. */
void membership_replace(struct node *node, enum listener_kind kind,
			const struct interest *interests, size_t count);

bool membership_wants(const struct group *group, const struct addr *source);
/* Returns the set of interfaces on which local programs have joined the group. */
uint32_t membership_joined(const struct group *group);
/* Has programs get the group on one of a set of interfaces, if they want its source on any. */
void membership_prefer(struct group *group, uint32_t ifaces);
/* Returns the set of interfaces on any one of which local programs may be given the source. */
uint32_t membership_programs(const struct group *group, const struct addr *source);
/* Returns the set of LANs for which this node forwards, and on which the source is wanted. */
uint32_t membership_lans(const struct group *group, const struct addr *source);

#endif
