/* The foreign node's state. A node is named by its index in the test network, and NOBODY is -1. */
#ifndef TESTS_FOREIGN_PRIVATE_H
#define TESTS_FOREIGN_PRIVATE_H

#include "common/lib/ip.h"
#include "common/lib/util.h"
#include "maodv/draft/foreign.h"

#define NOBODY (-1)
#define EVERYBODY (-1)

#define AODV_PORT 654

#define ACTIVE_ROUTE_TIMEOUT MSEC(3000)
#define ALLOWED_HELLO_LOSS 2
#define BCAST_ID_SAVE SEC(30)
#define GROUP_HELLO_INTERVAL MSEC(5000)
#define HELLO_INTERVAL MSEC(1000)
#define MTREE_BUILD (2 * REV_ROUTE_LIFE)
#define NET_DIAMETER 35
#define NODE_TRAVERSAL_TIME MSEC(40)
#define PRUNE_TIMEOUT ACTIVE_ROUTE_TIMEOUT
#define RETRANSMIT_TIME MSEC(750)
#define REV_ROUTE_LIFE RREP_WAIT_TIME
#define RREP_WAIT_TIME MSEC(2100)
#define RREQ_RETRIES 2
#define TTL_INCREMENT 2
#define TTL_START 1
#define TTL_THRESHOLD 7

enum {
	RREQ = 1,
	RREP = 2,
	MACT = 4,
	GRPH = 5
};

#define RREQ_J 0x80
#define RREQ_R 0x40
#define RREP_R 0x80
#define MACT_J 0x80
#define MACT_P 0x40
#define MACT_G 0x20
#define MACT_U 0x10
#define MACT_R 0x08
#define GRPH_U 0x80
#define GRPH_O 0x40

struct draft_message {
	uint8_t type, flags, hops;
	uint32_t id, lifetime;
	struct addr destination; /* the group, except in hellos and probes */
	uint32_t sequence;	 /* the destination's */
	int source;
	uint32_t source_sequence;
	int leader; /* of a GRPH, or of the Group Leader or Group Information extension */
	bool has_leader, has_rebuild;
	uint16_t leader_hops; /* of the Group Rebuild or Group Information extension */
	int from;	      /* the previous hop */
	uint8_t ttl;
	bool is_for_me; /* by the IP header's destination */
};

enum direction {
	UNLINKED,
	UPSTREAM,
	DOWNSTREAM
};

/* What the foreign node knows of another node. */
struct acquaintance {
	enum direction link; /* of an activated next hop */
	usec_t heard_at, acknowledged_at;
	int reverse_hop;
	usec_t reverse_until;
	int leader_hop; /* the neighbor that brought this node's last GRPH */
	/* The best RREP for this node's latest RREQ. */
	bool answered;
	uint32_t answer_sequence;
	uint8_t answer_hops;
};

enum search {
	NO_SEARCH,
	JOINING,
	REPAIRING,
	FINDING_ROUTE
};

struct foreign {
	struct net_guest guest;
	struct net_node *place;
	struct net *net;
	int self;
	struct addr group;
	struct timer tick;
	uint32_t own_sequence, broadcast_id;
	struct acquaintance others[NET_NODES_MAX];
	struct {
		uint64_t key;
		usec_t until;
	} seen[1024];
	size_t seen_count;
	usec_t broadcast_at, hello_due, data_at;

	bool member, on_tree, asks_leader, leader_changed;
	int leader, known_leader; /* of the multicast route table, and of the group leader table */
	uint32_t sequence;
	uint16_t leader_hops;
	usec_t group_hello_due, prune_due;

	struct draft_message offer; /* the best RREP: an upstream next hop that is not activated */
	usec_t offer_until;
	int route_hop; /* toward the tree, for a sender that is not on it */
	usec_t route_until;

	enum search search;
	unsigned searches, wide_tries;
	uint8_t search_ttl;
	usec_t asked_at, search_due;
};

/* foreign_wire.c */

struct draft_message foreign_message(const struct foreign *node, uint8_t type, uint8_t flags);
/*
 * Sends a message to a neighbor or to EVERYBODY. Returns whether the link layer acknowledged it.
 */
bool foreign_send(struct foreign *node, int to, const struct draft_message *message);
/* Returns false if the packet holds no message of the draft's. */
bool foreign_decode(const struct foreign *node, const struct ip_packet *ip,
		    struct draft_message *message);
/* Remembers a RREQ, a GRPH or a datagram (kind 0), and returns whether it is a duplicate. */
bool foreign_has_seen(struct foreign *node, uint8_t kind, int source, uint32_t number);

/* foreign_search.c */

void foreign_search(struct foreign *node, enum search search);
void foreign_search_expired(struct foreign *node);
void foreign_take_rreq(struct foreign *node, struct draft_message *rreq);
void foreign_take_rrep(struct foreign *node, struct draft_message *rrep);
void foreign_activate(struct foreign *node, bool joins);

/* foreign_tree.c */

int foreign_first_link(const struct foreign *node, enum direction direction);
unsigned foreign_links(const struct foreign *node);
void foreign_link(struct foreign *node, int neighbor, enum direction direction);
void foreign_send_mact(struct foreign *node, int to, uint8_t flags);
void foreign_tell_distance(struct foreign *node);
void foreign_find_leader(struct foreign *node);
void foreign_prune_if_leaf(struct foreign *node);
void foreign_link_broke(struct foreign *node, int neighbor);
void foreign_send_grph(struct foreign *node);
void foreign_take_mact(struct foreign *node, const struct draft_message *mact);
void foreign_take_grph(struct foreign *node, struct draft_message *grph);

#endif
