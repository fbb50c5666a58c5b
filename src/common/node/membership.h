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
	LISTENER_ADMIN,	  /* `roamcastctl join`; likewise */
};

/* As in RFC 3376: the listed sources only, or with `exclude` all but those. */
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
 * Replaces what was known for the group, kind and interface; including no source is leaving.
 * The sources are copied. False if the group is left alone, or refused at the limit.
 */
bool membership_set(struct node *node, const struct interest *interest);
/* Replaces all that was known of one kind. */
void membership_replace(struct node *node, enum listener_kind kind,
			const struct interest *interests, size_t count);

bool membership_wants(const struct group *group, const struct addr *source);
/* The interfaces on which programs, and LAN hosts that this node serves, want the source. */
uint32_t membership_programs(const struct group *group, const struct addr *source);
uint32_t membership_lans(const struct group *group, const struct addr *source);

#endif
