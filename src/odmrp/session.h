/*
 * The information sets of section 9. Those that concern one source and group live together in a
 * session: its Routing, Forwarding, Pending and Overheard Tuples.
 */
#ifndef ODMRP_SESSION_H
#define ODMRP_SESSION_H

#include "common/control/flood_queue.h"
#include "common/control/rfc5444_mux.h"
#include "common/link/link.h"
#include "common/node/counter.h"
#include "common/node/group.h"
#include "common/node/strategy.h"
#include "odmrp/message.h"

struct odmrp_settings {
	uint32_t route_refresh_interval_ms;
	uint32_t fg_timeout_ms;
	uint32_t route_timeout_ms;
	uint32_t route_wait_ms;
	uint32_t jr_retries;
	uint32_t ack_timeout_ms;
	uint32_t pre_ack_timeout_ms;
	uint32_t blacklist_timeout_ms;
	uint32_t local_address_timeout_ms;
	uint32_t jitter_ms;
	uint32_t query_rate_limit;
	uint32_t join_query_type;
	uint32_t join_reply_type;
};

#define ODMRP_COUNTERS(X)                                                                          \
	X(COUNT_QUERY_SENT, "odmrp_query_sent")                                                    \
	X(COUNT_QUERY_RELAYED, "odmrp_query_relayed")                                              \
	X(COUNT_REPLY_SENT, "odmrp_reply_sent")                                                    \
	X(COUNT_REPLY_RETRIED, "odmrp_reply_retried")                                              \
	X(COUNT_PRE_ACKNOWLEDGED, "odmrp_pre_acknowledged")                                        \
	X(COUNT_BLACKLISTED, "odmrp_blacklisted")                                                  \
	X(COUNT_ODMRP_INVALID, "drop_odmrp_invalid")                                               \
	X(COUNT_ODMRP_STALE, "drop_odmrp_stale")                                                   \
	X(COUNT_ODMRP_ONE_WAY, "drop_odmrp_blacklisted")                                           \
	X(COUNT_ODMRP_NO_ROUTE, "drop_odmrp_no_route")                                             \
	X(COUNT_QUERY_LIMIT, "limit_odmrp_query_rate")                                             \
	X(COUNT_SESSION_LIMIT, "limit_odmrp_sessions")

enum {
	ODMRP_COUNTERS(COUNTER_ENUM)
};

struct session {
	struct flow_key key;
	struct odmrp *odmrp;
	struct group *group;

	/* The Routing Tuple, which the newest query left. */
	struct hop next_hop;
	uint16_t sequence;
	usec_t queried_at;
	usec_t route_until;

	/* The Forwarding Tuple, with the interfaces on which replies came. */
	uint16_t forward_sequence;
	usec_t forward_until;
	uint32_t forward_ifaces;
	uint32_t recent_ifaces; /* those on which replies came since `recent_since` */
	usec_t recent_since;

	/* The Pending Tuple, of this node's last reply, and the Overheard Tuple. */
	uint16_t reply_sequence;
	uint32_t reply_tries; /* 0 if there has been none since the last query */
	usec_t asked_at;      /* when it was last sent; 0 once it is acknowledged */
	struct timer acknowledgement;
	uint16_t overheard_sequence;
	usec_t overheard_until;

	/* The last query, which is repeated while replies come over a poor link. */
	usec_t poor_reply_at;
	struct odmrp_message query;
	uint32_t repeats_left;
	struct timer repeat;

	/* The state of a source, used while this node sends. */
	bool is_source;
	bool is_ready; /* the wait for replies is over, so data may leave */
	uint32_t queries;
	struct timer refresh;

	struct timer expiry;
	struct session *prev, *next; /* group->state is the first */
	UT_hash_handle hh;
};

struct odmrp {
	struct proto *proto;
	struct node *node;
	struct mux_user queries, replies;
	struct session *sessions;
	struct flood_queue waiting_queries;
	uint16_t sequence;
	usec_t query_bucket;
	/* The Sent JQ Set. */
	struct {
		struct addr addr;
		usec_t until;
	} sent[IFACES_MAX][FAMILY_COUNT];
};

#define SETTINGS(odmrp) ((const struct odmrp_settings *)(odmrp)->proto->settings)
#define TIME(odmrp, name) MSEC(SETTINGS(odmrp)->name)

/* session.c */

struct session *session_find(const struct odmrp *odmrp, const struct flow_key *key);
/*
 * Finds or makes a session. Returns NULL at limits.flows or limits.groups, and counts the refusal.
 */
struct session *session_obtain(struct odmrp *odmrp, const struct flow_key *key);
void session_free(struct session *session);
bool session_has_route(const struct session *session);
bool session_forwards(const struct session *session);
/*
 * Restarts the session's expiry and refreshes its flow. Call it after changing a tuple's time, or
 * anything that the flow's route depends on.
 */
void session_changed(struct session *session);

/* query.c: sections 10.1 and 10.3 */

void query_start_sending(struct session *session);
/* The strategy's `renew` hook. */
void query_renew(struct flow *flow);
void query_stop_sending(struct session *session);
void query_refresh_due(struct timer *timer);
void query_repeat_due(struct timer *timer);
flood_handler query_handle;
void join_query_receive(struct odmrp *odmrp, const struct odmrp_message *query,
			const struct message *packet);

/* reply.c: sections 10.2 and 11 */

/* Sends a Join Reply if this node wants the source and has not replied to the last query. */
void reply_if_member(struct session *session);
void reply_acknowledgement_due(struct timer *timer);
void join_reply_receive(struct odmrp *odmrp, const struct odmrp_message *reply,
			const struct hop *from);

#endif
