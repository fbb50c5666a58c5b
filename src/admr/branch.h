/*
 * The tables of section 5. A branch is this node's part in one source's tree for one group: its
 * entries in the Membership Table and the Node Table, or at the source in the Sender Table.
 */
#ifndef ADMR_BRANCH_H
#define ADMR_BRANCH_H

#include "admr/message.h"
#include "common/control/flood_cache.h"
#include "common/control/flood_queue.h"
#include "common/link/link.h"
#include "common/node/group.h"
#include "common/node/strategy.h"

#define DEFAULT_TTL 64
#define KEEP_ALIVE_FACTOR 2

struct admr_settings {
	uint32_t ip_protocol;
	uint32_t state_setup_ms;
	uint32_t flood_interval_ms;
	uint32_t min_inter_packet_time_ms;
	uint32_t max_keep_alive_interval_ms;
	uint32_t keep_alive_count;
	uint32_t missed_packets;
	uint32_t repair_delay_ms;
	uint32_t repair_time_ms;
	uint32_t repair_rate_limit;
	uint32_t reconnect_ttl;
	uint32_t solicitations;
	uint32_t receiver_join_count;
	uint32_t ack_interval_ms;
	uint32_t unacknowledged_packets;
	uint32_t disconnection_threshold;
	uint32_t mobility_period_ms;
	uint32_t mobile_joins;
	uint32_t flood_mode_ms;
	uint32_t jitter_ms;
};

#define ADMR_COUNTERS(X)                                                                           \
	X(COUNT_ADMR_FLOODS, "admr_floods_sent")                                                   \
	X(COUNT_KEEP_ALIVES, "admr_keep_alives_sent")                                              \
	X(COUNT_JOINS, "admr_joins_sent")                                                          \
	X(COUNT_SOLICITATIONS, "admr_solicitations_sent")                                          \
	X(COUNT_NOTIFICATIONS, "admr_repair_notifications_sent")                                   \
	X(COUNT_RECONNECTS, "admr_reconnects_sent")                                                \
	X(COUNT_RECONNECTED, "admr_reconnected")                                                   \
	X(COUNT_PRUNED, "admr_pruned")                                                             \
	X(COUNT_FLOOD_MODES, "admr_flood_modes")                                                   \
	X(COUNT_ADMR_MALFORMED, "drop_admr_malformed")                                             \
	X(COUNT_ADMR_REPEATED, "drop_admr_repeated")                                               \
	X(COUNT_ADMR_NO_PATH, "drop_admr_no_path")                                                 \
	X(COUNT_NO_RECEIVERS, "drop_admr_no_receivers")                                            \
	X(COUNT_MEND_LIMIT, "limit_admr_repair_rate")                                              \
	X(COUNT_BRANCH_LIMIT, "limit_admr_branches")

enum admr_counter {
	ADMR_COUNTERS(COUNTER_ENUM)
};

/* The stages of a branch. The branch's `timer` says when the current stage ends. */
enum stage {
	STAGE_KNOWN, /* off the tree, but the way to the source is known */
	STAGE_JOINING,
	STAGE_CONNECTED,
	STAGE_NOTIFYING,
	STAGE_MENDING, /* this node, or one nearer the source, is mending the tree */
	STAGE_SOLICITING,
	STAGE_SETUP,   /* at the source: waiting for the first joins */
	STAGE_SENDING, /* at the source */
};

struct branch {
	struct flow_key key;
	struct admr *admr;
	struct group *group;
	enum stage stage;
	uint32_t tries; /* in this stage */
	struct timer timer;

	struct link_peer parent;
	usec_t parent_at;	    /* when a packet last came first from the parent */
	struct link_peer way;	    /* the neighbor that brought the source's last flood first */
	uint16_t way_id;	    /* of that flood */
	uint8_t way_ttl;	    /* of its first copy */
	struct link_peer short_way; /* the neighbor that brought it with the highest TTL */
	uint8_t hops;
	uint16_t id;	/* of the last packet from the source */
	uint32_t joins; /* received since that packet, to limit those passed on */
	usec_t gap;	/* until the source's next packet */
	usec_t heard_at;
	usec_t ends_at; /* when the source's keep-alives will have run out, or 0 */

	bool forwards;		/* this node is a forwarder, or a source with receivers */
	uint32_t ifaces;	/* on which it forwards */
	uint32_t ifaces_needed; /* since the last review of `ifaces` */
	usec_t reviewed_at;
	uint32_t unreviewed; /* packets since then */
	uint32_t unacknowledged;
	usec_t needed_at;
	usec_t acknowledged_at;

	uint32_t mobility; /* "global repairs", or at the source joins that tell of them */
	usec_t mobility_since;

	/* The fields from here to `flood` are used only at the source. */
	usec_t sent_at;
	usec_t inter_packet_time;
	uint16_t keep_alives_left;
	bool has_resumed;   /* the last datagram ended a pause */
	uint8_t scope;	    /* the highest TTL of recent datagrams; 0 before the first */
	uint8_t next_scope; /* the highest since the last flood */
	usec_t flooded_at;
	usec_t flood_until; /* of the flooding mode */
	struct timer flood;

	struct branch *prev, *next;
	UT_hash_handle hh;
};

/* ADMR's state for one group, kept in group->state. */
struct admr_group {
	struct group *group;
	struct branch *branches;
	uint32_t solicitations;
	struct timer timer;
};

enum {
	/* The kinds of flood in the flood cache. */
	FLOOD_SOLICITATION,
	FLOOD_NOTIFICATION,
	FLOOD_RECONNECT
};

struct admr {
	struct carrier carrier;
	struct proto *proto;
	struct node *node;
	struct branch *branches;
	struct flood_cache floods;
	struct flood_queue waiting_floods;
	usec_t mend_bucket; /* pays for every mend that this node starts or hears of */
	uint16_t id;	    /* of this node's own control floods */
};

#define SETTINGS(admr) ((const struct admr_settings *)(admr)->proto->settings)
#define TIME(admr, name) MSEC(SETTINGS(admr)->name)

/* branch.c */

void admr_count(struct admr *admr, enum admr_counter counter);
struct admr_group *admr_group_obtain(struct group *group);
/* Frees the group's state, unless it has a branch or its timer runs. */
void admr_group_release(struct admr_group *state);
struct branch *branch_find(const struct admr *admr, const struct flow_key *key);
/*
 * Finds or makes a branch. Returns NULL at limits.flows or limits.groups, and counts the refusal.
 */
struct branch *branch_obtain(struct admr *admr, const struct flow_key *key);
void branch_free(struct branch *branch);
bool branch_is_source(const struct branch *branch);
/* Whether the link to `peer` costs clearly less than that to the branch's parent. */
bool branch_prefers(const struct branch *branch, const struct link_peer *peer);
/* Whether the link to `peer` costs clearly more than that to the branch's parent. */
bool branch_avoids(const struct branch *branch, const struct link_peer *peer);
/* Whether a listener on or behind this node wants the branch's source. */
bool branch_receives(const struct branch *branch);
/* Enters a stage, or counts another try of the current one, and ends it after `time`. */
void branch_enter(struct branch *branch, enum stage stage, usec_t time);
/*
 * Counts a sign of movement, and returns whether this mobility period has had `threshold` of them.
 */
bool branch_note_mobility(struct branch *branch, uint32_t threshold);

/* send.c */

/* Signs and sends a message of this node's to `to`, or to all neighbors if `to` is NULL. */
void admr_send(struct admr *admr, const struct admr_message *message, const struct link_peer *to,
	       uint8_t ttl);
/*
 * Relays a message that arrived with `ttl`, unless the TTL has ended. With no `to`, the message
 * goes to all neighbors.
 */
void admr_pass_on(struct admr *admr, const struct admr_message *message, const struct link_peer *to,
		  uint8_t ttl);
/*
 * Sends a message one hop toward its destination, back along that node's flood of `kind`. `ttl` is
 * the TTL with which the message arrived, or with which one of this node's own leaves.
 */
void admr_send_back(struct admr *admr, const struct admr_message *message, uint8_t kind,
		    uint8_t ttl, bool is_own);
/* Floods the datagram if its header says so, and otherwise sends it on the interfaces of `branch`.
 */
void admr_send_data(struct admr *admr, const struct branch *branch, const struct payload *payload,
		    struct admr_message *header);
/* Returns a control message with this node as originator, and a new id. */
struct admr_message admr_originate(struct admr *admr, enum admr_type type,
				   const struct addr *group);
bool admr_is_genuine(struct admr *admr, const struct admr_message *message);
/*
 * Notes a flood in the cache. Returns the record only for the first genuine copy of another node's
 * flood, and otherwise NULL.
 */
struct flood_record *admr_note_flood(struct admr *admr, const struct admr_message *message,
				     uint8_t kind, const struct hop *from);

/* source.c: sections 4.1.1, 4.3.1 and 4.4 at the source */

void source_start(struct branch *branch);
void source_due(struct branch *branch);
void source_flood_due(struct timer *timer);
void source_send(struct branch *branch, const struct frame *frame);
void source_take_join(struct branch *branch, const struct admr_message *join);
void source_take_solicitation(struct branch *branch, const struct admr_message *solicitation);
/* The TTL of the source's control messages, which go no further than its data. */
uint8_t source_scope(const struct branch *branch);
/* Returns how long after the packet `last` the source's next packet is due. */
usec_t source_gap(const struct admr *admr, const struct admr_message *last);

/* forward.c: sections 4.2 and 4.5 */

void forward_data(struct encap *encap, const struct encap_packet *packet);
void forward_keep_alive(struct admr *admr, const struct admr_message *message,
			const struct message *packet);
/* Makes this node a forwarder of the branch on an interface, or notes that it is still needed. */
void forward_for(struct branch *branch, uint8_t iface);
/*
 * Counts a packet to be sent down the branch, and returns whether this node still forwards. It
 * stops once too many packets have gone unacknowledged for too long.
 */
bool forward_is_needed(struct branch *branch);

/* join.c: sections 4.1.1 and 4.1.2 */

void join_send(struct branch *branch);
/* Joins along the way of the last flood, for a branch that stays connected meanwhile. */
void join_better_way(struct branch *branch);
void join_receive(struct admr *admr, const struct admr_message *join, const struct message *packet);
void join_group(struct group *group);
void join_group_due(struct timer *timer);
void solicit_source(struct branch *branch);
void solicitation_receive(struct admr *admr, const struct admr_message *solicitation,
			  const struct message *packet);

/* mend.c: section 4.3.2 */

/* Notes that a packet has come down the tree, and restarts the wait for a break. */
void mend_rearm(struct branch *branch);
void mend_due(struct branch *branch);
/* Counts a mend, of any node and any tree. False if the network has had too many lately. */
bool mend_is_affordable(struct admr *admr);
/* Whether the branch is on the tree and has heard the source within two of its packet gaps. */
bool mend_is_connected(const struct branch *branch);
void notification_receive(struct admr *admr, const struct admr_message *notification,
			  const struct message *packet);
void reconnect_receive(struct admr *admr, const struct admr_message *reconnect,
		       const struct message *packet);
void reconnect_reply_receive(struct admr *admr, const struct admr_message *reply,
			     const struct message *packet);

#endif
