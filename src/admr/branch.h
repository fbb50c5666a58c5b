/*
 * The tables of section 5. A branch is this node's part in one source's tree for one group: its
 * entries in the Membership Table and the Node Table, or at the source in the Sender Table.
 */
#ifndef ADMR_BRANCH_H
#define ADMR_BRANCH_H

#include "admr/message.h"
#include "common/control/flood_cache.h"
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
	X(COUNT_BRANCH_LIMIT, "limit_admr_branches")

enum admr_counter {
	ADMR_COUNTERS(COUNTER_ENUM)
};

/* The branch's one timer ends each of these. */
enum stage {
	STAGE_KNOWN, /* only the way to the source is */
	STAGE_JOINING,
	STAGE_CONNECTED,
	STAGE_NOTIFYING,
	STAGE_REPAIRING, /* by this node, or by one above */
	STAGE_SOLICITING,
	STAGE_SETUP, /* the last two are the source's */
	STAGE_SENDING,
};

struct branch {
	struct flow_key key;
	struct admr *admr;
	struct group *group;
	enum stage stage;
	uint32_t tries; /* in this stage */
	struct timer timer;

	struct link_peer parent;
	uint8_t hops;
	uint16_t id;	/* of the last packet from the source */
	uint32_t joins; /* that were passed on since */
	usec_t gap;	/* until the source's next packet */
	usec_t heard_at;
	usec_t ends_at; /* when its keep-alives will have run out, or 0 */

	bool forwards; /* at the source: it has receivers */
	uint32_t unacknowledged;
	usec_t needed_at;
	usec_t acknowledged_at;

	uint32_t mobility; /* global repairs, or at the source joins that tell of them */
	usec_t mobility_since;

	/* At the source. */
	usec_t sent_at;
	usec_t inter_packet_time;
	uint16_t keep_alives_left;
	usec_t flooded_at;
	usec_t flood_until; /* of the flooding mode */
	struct timer flood;

	struct branch *prev, *next;
	UT_hash_handle hh;
};

/* group->state */
struct admr_group {
	struct group *group;
	struct branch *branches;
	uint32_t solicitations;
	struct timer timer;
};

enum {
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
	uint16_t id; /* of this node's own control floods */
};

#define SETTINGS(admr) ((const struct admr_settings *)(admr)->proto->settings)
#define TIME(admr, name) MSEC(SETTINGS(admr)->name)

/* branch.c */

void admr_count(struct admr *admr, enum admr_counter counter);
struct admr_group *admr_group_obtain(struct group *group);
/* Frees it if nothing is left in it. */
void admr_group_release(struct admr_group *state);
struct branch *branch_find(const struct admr *admr, const struct flow_key *key);
/* NULL, and counted, at a limit. */
struct branch *branch_obtain(struct admr *admr, const struct flow_key *key);
void branch_free(struct branch *branch);
bool branch_is_source(const struct branch *branch);
bool branch_receives(const struct branch *branch);
void branch_enter(struct branch *branch, enum stage stage, usec_t time);
/* Counts one more sign of movement, and tells whether there have been this many lately. */
bool branch_note_mobility(struct branch *branch, uint32_t threshold);

/* send.c */

/* Signs what this node originates. With no `to`, it goes to all neighbors. */
void admr_send(struct admr *admr, const struct admr_message *message, const struct link_peer *to,
	       uint8_t ttl);
/* The same for a message that was received, unless its TTL has ended. */
void admr_pass_on(struct admr *admr, const struct admr_message *message, const struct link_peer *to,
		  uint8_t ttl);
/* One hop back along a flood of `kind` from its destination. `ttl` is 0 for a new message. */
void admr_send_back(struct admr *admr, const struct admr_message *message, uint8_t kind,
		    uint8_t ttl);
void admr_send_data(struct admr *admr, const struct payload *payload, struct admr_message *header);
/* A control flood of this node's. */
struct admr_message admr_originate(struct admr *admr, enum admr_type type,
				   const struct addr *group);
bool admr_is_genuine(struct admr *admr, const struct admr_message *message);
/* True for the first, genuine copy of another node's flood. */
bool admr_note_flood(struct admr *admr, const struct admr_message *message, uint8_t kind,
		     const struct hop *from);

/* source.c: sections 4.1.1, 4.3.1 and 4.4 at the source */

void source_start(struct branch *branch);
void source_due(struct branch *branch);
void source_flood_due(struct timer *timer);
void source_send(struct branch *branch, const struct frame *frame);
void source_take_join(struct branch *branch, const struct admr_message *join);
void source_take_solicitation(struct branch *branch, const struct admr_message *solicitation);
/* How long after a packet the source's next is due. */
usec_t source_gap(const struct admr *admr, const struct admr_message *last);

/* forward.c: sections 4.2 and 4.5 */

void forward_data(struct encap *encap, const struct encap_packet *packet);
void forward_keep_alive(struct admr *admr, const struct admr_message *message,
			const struct message *packet);
/* Makes this node a forwarder, or tells that it is still needed. */
void forward_for(struct branch *branch);
/* Counts a packet that it sends. False once too many were passed on by nobody. */
bool forward_is_needed(struct branch *branch);

/* join.c: sections 4.1.1 and 4.1.2 */

void join_send(struct branch *branch);
void join_receive(struct admr *admr, const struct admr_message *join, const struct message *packet);
void join_group(struct group *group);
void join_group_due(struct timer *timer);
void solicit_source(struct branch *branch);
void solicitation_receive(struct admr *admr, const struct admr_message *solicitation,
			  const struct message *packet);

/* repair.c: section 4.3.2 */

/* A packet has come down the tree. */
void repair_rearm(struct branch *branch);
void repair_due(struct branch *branch);
bool repair_is_connected(const struct branch *branch);
void notification_receive(struct admr *admr, const struct admr_message *notification,
			  const struct message *packet);
void reconnect_receive(struct admr *admr, const struct admr_message *reconnect,
		       const struct message *packet);
void reconnect_reply_receive(struct admr *admr, const struct admr_message *reply,
			     const struct message *packet);

#endif
