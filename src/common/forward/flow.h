/*
 * The flow table. The first packet from a source to a group makes a flow, and the core asks the
 * group's strategy for its route. A strategy whose state changes has the core ask again.
 */
#ifndef COMMON_FORWARD_FLOW_H
#define COMMON_FORWARD_FLOW_H

#include <uthash.h>

#include "common/forward/tables.h"
#include "common/lib/wire.h"

struct flow_repair;
struct group;
struct held_packet;
struct neighbor;
struct node;

enum route_kind {
	ROUTE_RELAY,	 /* deliver, and relay as the rest says: nowhere, if it is all zeros */
	ROUTE_WAIT,	 /* a route is being found, so hold the packets */
	ROUTE_INTERCEPT, /* pass each packet of a local flow to the strategy's `data` hook */
};

struct route_hop {
	struct hop hop;
	bool receives; /* false for one that is listed only for RELAY_FROM_LISTED */
};

/* A strategy names neighbors. The core chooses between unicast and group-addressed frames. */
struct route {
	enum route_kind kind;
	enum relay_from relay_from;
	uint32_t broadcast; /* interfaces that get a group-addressed frame in any case */
	usec_t since;	    /* from when this node has had its part in the group; 0 if not known */
	size_t hop_count;
	struct route_hop hops[FLOW_HOPS_MAX];
	bool two_way;	   /* packets come from one of the hops, as on a shared tree */
	uint32_t overflow; /* interfaces of the hops that did not fit */
};

void route_add_hop(struct route *route, const struct hop *hop, bool receives);

/* A flow's traffic in the last seconds. The sums fade, so only their ratios have meaning. */
struct flow_meter {
	uint64_t packets, bytes, frames;
	uint64_t group_copies, unicast_copies; /* heard from the mesh, duplicates included */
	uint64_t time;

	/* The data path's counts, as of `read_at`. */
	uint64_t all_packets, all_bytes, all_frames;
	uint32_t all_group_copies, all_unicast_copies;
	usec_t read_at;
};

/* What stream.c has seen of a flow. */
struct flow_stream {
	usec_t heard_at; /* as of the last look */
	uint8_t looks;	 /* that have found it running since its last pause, up to a limit */
	uint8_t tests;	 /* of its link, in the present silence */
	bool is_stale;	 /* its source is to renew the routes as soon as it runs */
};

/* Owned by the node, which frees an idle one from a timer. */
struct flow {
	struct flow_key key;
	struct group *group;
	bool local;    /* the source is a program here, or a host on a LAN */
	uint16_t port; /* UDP's destination in the last datagram that the engine saw, or 0 */
	enum route_kind kind;
	struct flow_entry entry;
	struct flow_stats *stats; /* written by the data path */
	struct flow_meter meter;
	struct flow_stream stream;
	struct flow_repair *repair; /* repair's own */
	usec_t created_at;
	usec_t asked_at; /* the last packet that was held or intercepted */
	bool installed;
	bool dirty;
	struct held_packet *held;
	size_t held_count;
	struct flow *prev, *next; /* in the group */
	struct flow *dirty_prev, *dirty_next;
	UT_hash_handle hh;
};

struct flow *flow_find(const struct node *node, const struct flow_key *key);
/*
 * Finds or makes the flow, and turns it local or remote. Its route is up to date on return.
 * NULL if the group is left alone or, counted, at a limit.
 */
struct flow *flow_obtain(struct node *node, const struct flow_key *key, bool local);
/* When its last packet came, held and intercepted ones included. */
usec_t flow_heard_at(const struct flow *flow);

/* The bit of the entry's hop that has this link address, or 0. */
uint32_t flow_hop_bit(const struct flow_entry *entry, const struct flow_hop *hop);

/* Its datagrams in a second, lately. */
uint32_t flow_rate(const struct flow *flow);

/* The neighbor that brings most first copies. NULL if the flow is local, or that is not known. */
const struct neighbor *flow_usual_neighbor(const struct flow *flow);

/* Whether its datagrams come here in so many group frames that one more matters little. */
bool flow_is_crowded(const struct flow *flow);

/* Has the routes asked for again, before the current call into the node returns. */
void flow_refresh(struct flow *flow);
void flows_refresh_group(struct group *group);
void flows_refresh_all(struct node *node);

/* Messages between neighbors name a flow this way. The read returns false on an unsound one. */
void flow_key_write(struct writer *out, const struct flow_key *key);
bool flow_key_read(struct reader *in, enum family family, struct flow_key *key);

#endif
