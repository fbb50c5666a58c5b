/* What the multicast and the unicast halves share: settings, sending, hellos and floods. */
#ifndef MAODV_AODV_H
#define MAODV_AODV_H

#include "common/control/control.h"
#include "common/control/flood_cache.h"
#include "common/link/link.h"
#include "common/link/test.h"
#include "common/node/log.h"
#include "common/node/strategy.h"
#include "maodv/message.h"
#include "maodv/tuning.h"

struct aodv_settings {
	uint32_t hello_interval_ms;
	uint32_t allowed_hello_loss;
	uint32_t group_hello_interval_ms;
	uint32_t retransmit_time_ms;
	uint32_t min_retransmit_time_ms;
	uint32_t next_hop_wait_ms;
	uint32_t next_hop_tries;
	uint32_t blacklist_timeout_ms;
	uint32_t prune_timeout_ms;
	uint32_t sender_timeout_ms;
	uint32_t sender_backoff_ms;
	uint32_t hold_down_ms;
	uint32_t jitter_ms;
	uint32_t node_traversal_time_ms;
	uint32_t rrep_wait_time_ms;
	uint32_t rrep_collect_time_ms;
	uint32_t rreq_retries;
	uint32_t ttl_start;
	uint32_t ttl_increment;
	uint32_t ttl_threshold;
	uint32_t net_diameter;
	uint32_t join_rate_limit;
	bool improve_tree;
	uint32_t doubt_time_ms;
	uint32_t unrest_timeout_ms, spare_relay_kbps; /* accepted, with no effect */
	uint32_t aodv_routes;

	struct prefix prefix; /* of `unicast`, as are the rest */
	uint32_t active_route_timeout_ms;
	uint32_t delete_period_ms;
	uint32_t rreq_rate_limit;
	uint32_t rerr_rate_limit;
	bool local_repair;
	bool gratuitous_replies;
	bool destination_only;
};

extern const struct decoder aodv_decoder;
extern const struct section aodv_sections[];
const char *aodv_check_settings(const void *values);

/* The first five follow enum aodv_type, and the drops enum aodv_error. */
#define AODV_COUNTERS(X)                                                                           \
	X(COUNT_RREQ_SENT, "aodv_rreq_sent")                                                       \
	X(COUNT_RREP_SENT, "aodv_rrep_sent")                                                       \
	X(COUNT_RERR_SENT, "aodv_rerr_sent")                                                       \
	X(COUNT_MACT_SENT, "maodv_mact_sent")                                                      \
	X(COUNT_GRPH_SENT, "maodv_grph_sent")                                                      \
	X(COUNT_ACK_SENT, "aodv_rrep_ack_sent")                                                    \
	X(COUNT_HELLO_SENT, "aodv_hello_sent")                                                     \
	X(COUNT_QUESTION_SENT, "aodv_probe_sent")                                                  \
	X(COUNT_LINKS_BROKEN, "aodv_links_broken")                                                 \
	X(COUNT_MENDS, "maodv_repairs")                                                            \
	X(COUNT_SWITCHES, "maodv_upstream_switches")                                               \
	X(COUNT_ELECTIONS, "maodv_elections")                                                      \
	X(COUNT_MERGES, "maodv_merges")                                                            \
	X(COUNT_LOOPS, "maodv_loops_broken")                                                       \
	X(COUNT_LOCAL_REPAIRS, "aodv_local_repairs")                                               \
	X(COUNT_AODV_TRUNCATED, "drop_aodv_truncated")                                             \
	X(COUNT_AODV_UNKNOWN_TYPE, "drop_aodv_unknown_type")                                       \
	X(COUNT_AODV_BAD_EXTENSION, "drop_aodv_bad_extension")                                     \
	X(COUNT_AODV_UNKNOWN_EXTENSION, "drop_aodv_unknown_extension")                             \
	X(COUNT_AODV_BAD_ADDRESS, "drop_aodv_bad_address")                                         \
	X(COUNT_AODV_REPEATED, "drop_aodv_repeated")                                               \
	X(COUNT_AODV_BLACKLISTED, "drop_aodv_blacklisted")                                         \
	X(COUNT_AODV_NO_PATH, "drop_aodv_no_path")                                                 \
	X(COUNT_AODV_NO_UNICAST, "drop_aodv_outside_prefix")                                       \
	X(COUNT_UNREACHABLE, "drop_unicast_no_route")                                              \
	X(COUNT_UNICAST_QUEUE_FULL, "drop_unicast_queue_full")                                     \
	X(COUNT_AODV_RATE_LIMIT, "limit_aodv_rate")                                                \
	X(COUNT_ROUTE_LIMIT, "limit_aodv_routes")                                                  \
	X(COUNT_CHILD_LIMIT, "limit_maodv_children")

enum aodv_counter {
	AODV_COUNTERS(COUNTER_ENUM)
};

struct aodv {
	struct proto *proto;
	struct node *node;
	struct channel channel;
	uint32_t sequence;
	uint32_t rreq_id;
	uint32_t greeted; /* the interfaces that have told of this node's start */
	struct timer hello;
	usec_t join_bucket;
	struct link_tester tester;
	struct flood_cache floods;
	struct tree *trees;
	struct unicast *unicast;
};

#define SETTINGS(aodv) ((const struct aodv_settings *)(aodv)->proto->settings)
/* A setting in milliseconds, as a time. */
#define TIME(aodv, name) MSEC(SETTINGS(aodv)->name)

/* send.c */

void aodv_count(struct aodv *aodv, enum aodv_counter counter);
const struct addr *aodv_address(const struct aodv *aodv);
/* Checks the originator's signature on a RREQ, a GRPH, or a RREP for one node. Sending adds ours.
 */
bool aodv_is_genuine(struct aodv *aodv, const struct aodv_message *message);
void aodv_unicast(struct aodv *aodv, const struct hop *to, const struct aodv_message *message,
		  uint8_t ttl);
void aodv_broadcast(struct aodv *aodv, const struct aodv_message *message, uint8_t ttl,
		    bool jitter);
/* Sends a RREP, and unless the link is known to work both ways, has it acknowledged. */
void aodv_reply(struct aodv *aodv, const struct hop *to, const struct aodv_message *reply);
/* Passes on a flooded message with one more hop counted, unless its TTL has ended. */
void aodv_relay(struct aodv *aodv, const struct aodv_message *message,
		const struct message *packet);
/* A new RREQ of this node's. */
struct aodv_message aodv_request(struct aodv *aodv, const struct addr *destination);
/* The TTL after `ttl` in an expanding ring search, and how long a ring's replies may take. */
uint8_t aodv_next_ring(const struct aodv *aodv, uint8_t ttl);
usec_t aodv_ring_time(const struct aodv *aodv, uint8_t ttl);

/* hello.c */

void hello_init(struct aodv *aodv);
/* Hellos go on while there is a tree or a route to keep. */
void hello_needed(struct aodv *aodv);
struct aodv_message hello_message(const struct aodv *aodv, uint8_t iface);
bool is_hello(const struct aodv_message *message, const struct message *packet);
/*
 * The question of a link's test is a RREP with the A flag, which any AODV node acknowledges (RFC
 * 3561 section 6.8): the reply that is being sent, or else a hello.
 */
bool hello_ask(struct link_tester *tester, const struct hop *hop, const void *reply,
	       uint32_t asked);

/* flood.c */

/* The last three have no origin. */
enum flood_kind {
	FLOOD_REQUEST,	   /* of an originator and a destination: the way back */
	FLOOD_GROUP_HELLO, /* of a leader and a group: the way to the leader */
	FLOOD_PRUNED,	   /* of a plain neighbor and a group: it has lately been sent a prune */
	FLOOD_LEADER,	   /* the draft's group leader table */
	FLOOD_OFFER,	   /* of a group: the best reply, a next hop that is not activated yet */
	FLOOD_PLAIN,	   /* of a group: a node without our extensions has lately taken part */
};

struct flood_record *aodv_record(const struct aodv *aodv, enum flood_kind kind,
				 const struct addr *origin, const struct addr *target);
/* Notes a RREQ or a GRPH. NULL, and counted, if it is this node's own, forged or seen before. */
struct flood_record *aodv_note_flood(struct aodv *aodv, const struct aodv_message *message,
				     const struct hop *from);

/* Adds two costs, up to COST_ENDLESS. */
uint16_t cost_add(uint32_t a, uint32_t b);
/* The cost of the way that a RREQ or a GRPH has come, the link from `from` included. */
uint16_t aodv_flood_cost(const struct aodv *aodv, const struct aodv_message *message,
			 const struct hop *from);
/* If a later copy of a noted flood came by a cheaper way, makes that the way back and returns true.
 */
bool aodv_note_cheaper(struct aodv *aodv, const struct aodv_message *message,
		       const struct hop *from);

#endif
