/* Join Queries: a source floods them while it sends, and each router notes the way back. */
#include "common/lib/rate.h"
#include "common/lib/util.h"
#include "odmrp/session.h"

#define QUERY_BURST 100
/* One lost query should not cost a whole refresh interval. */
#define FIRST_QUERIES 2
#define POOR_LINK_REPEATS 3
#define REPEAT_WAIT MSEC(100)

/* Section 10.1.4. The last address is left out unless the interface has a new one. */
static void transmit(struct odmrp *odmrp, struct odmrp_message query, usec_t delay)
{
	enum family family = addr_family(&query.group);

	link_keep_reporting(odmrp->node, family);
	FOR_EACH_IFACE(slot, iface_speakers(odmrp->node, family)) {
		const struct addr *own = iface_address(node_iface(odmrp->node, slot), family);

		struct mux_envelope envelope = {family, IFACE_BIT(slot), TIME(odmrp, jitter_ms),
						delay, .floods = true};
		uint8_t bytes[ODMRP_MESSAGE_MAX];

		query.neighbor = (struct addr){{0}};
		if (odmrp->sent[slot][family].until > node_now(odmrp->node) &&
		    !addr_equal(&odmrp->sent[slot][family].addr, own))
			query.neighbor = odmrp->sent[slot][family].addr;
		odmrp->sent[slot][family].addr = *own;
		odmrp->sent[slot][family].until =
			node_now(odmrp->node) + TIME(odmrp, local_address_timeout_ms);
		mux_send(odmrp->node, &envelope, bytes,
			 odmrp_write(bytes, odmrp->queries.type, &query));
	}
}

void query_repeat_due(struct timer *timer)
{
	struct session *session = CONTAINER_OF(timer, struct session, repeat);

	transmit(session->odmrp, session->query, 0);
	if (--session->repeats_left)
		timer_start_at(timer, node_now(session->odmrp->node) + REPEAT_WAIT);
}

/* A neighbor that replies over a poor link has no better one, and would miss most queries. */
static void send_query(struct session *session, const struct odmrp_message *query, usec_t delay)
{
	usec_t now = node_now(session->odmrp->node);

	transmit(session->odmrp, *query, delay);
	if (!session->poor_reply_at ||
	    now - session->poor_reply_at > TIME(session->odmrp, fg_timeout_ms) ||
	    link_flood_tries(session->odmrp->node) > 1)
		return;
	session->query = *query;
	session->repeats_left = POOR_LINK_REPEATS;
	timer_start_at(&session->repeat, now + REPEAT_WAIT);
}

static void originate(struct session *session)
{
	struct odmrp *odmrp = session->odmrp;
	struct node *node = odmrp->node;
	usec_t pace = SEC(1) / SETTINGS(odmrp)->query_rate_limit;
	usec_t wait = TIME(odmrp, route_refresh_interval_ms);
	struct odmrp_message query = {session->key.source, .group = session->key.group};
	uint8_t bytes[ODMRP_MESSAGE_MAX];

	if (!rate_allow(&odmrp->query_bucket, node_now(node), pace, QUERY_BURST)) {
		odmrp->proto->counters[COUNT_QUERY_LIMIT]++;
		timer_start_at(&session->refresh,
			       node_now(node) + pace +
				       node_jitter(node, MIN(QUERY_BURST * pace, wait)));
		return;
	}
	session->sequence = ++odmrp->sequence;
	session->queried_at = node_now(node);
	session->queries++;
	odmrp->proto->counters[COUNT_QUERY_SENT]++;
	query.sequence = session->sequence;
	query.proof = proof_make(node, odmrp_claim(bytes, &query));
	send_query(session, &query, 0);
	/* Up to a sixteenth of jitter keeps the floods of different sources out of step. */
	wait = session->is_ready ? wait + node_jitter(node, wait / 16) : TIME(odmrp, route_wait_ms);
	timer_start_at(&session->refresh, node_now(node) + wait);
}

void query_renew(struct flow *flow)
{
	struct session *session = session_find(flow->group->proto->state, &flow->key);

	if (session && session->is_source && session->is_ready)
		originate(session);
}

void query_start_sending(struct session *session)
{
	if (session->is_source)
		return;
	session->is_source = true;
	/* After a short pause the forwarding group still stands. */
	session->is_ready = session->queries && session_forwards(session);
	session->queries = 0;
	session->route_until = 0;
	timer_stop(&session->acknowledgement);
	originate(session);
	session_changed(session);
}

void query_stop_sending(struct session *session)
{
	session->is_source = false;
	timer_stop(&session->refresh);
	session_changed(session);
}

void query_refresh_due(struct timer *timer)
{
	struct session *session = CONTAINER_OF(timer, struct session, refresh);
	const struct flow *flow = flow_find(session->odmrp->node, &session->key);

	if (!session->is_ready && session->queries &&
	    (session_forwards(session) || session->queries >= FIRST_QUERIES)) {
		session->is_ready = true;
		timer_start_at(timer, session->queried_at +
					      TIME(session->odmrp, route_refresh_interval_ms));
		session_changed(session);
	} else if (session->is_ready && session->queries &&
		   (!flow || flow_heard_at(flow) < session->queried_at)) {
		query_stop_sending(session);
	} else {
		originate(session);
	}
}

/* Queries that travel by forwarders arrive first, so paths stay put and sources share them. */
static usec_t relay_delay(const struct session *session)
{
	for (const struct session *each = session->group->state; each; each = each->next)
		if (session_forwards(each))
			return 0;
	return TIME(session->odmrp, jitter_ms);
}

/* Section 10.1.3. */
static void accept_query(struct session *session, const struct odmrp_message *query,
			 const struct hop *from)
{
	struct odmrp *odmrp = session->odmrp;
	uint16_t sequence = query->sequence;

	timer_stop(&session->acknowledgement);
	if (serial_diff(session->forward_sequence, sequence, 16) > 0)
		session->forward_sequence = sequence - 1;
	if (!hop_equal(from, &session->next_hop))
		session->overheard_until = 0;
	session->next_hop = *from;
	session->sequence = sequence;
	session->queried_at = node_now(odmrp->node);
	session->route_until = node_now(odmrp->node) + TIME(odmrp, route_timeout_ms);
	session->reply_tries = 0;
	session->asked_at = 0;
	session->queries = 0;
	link_keep_reporting(odmrp->node, addr_family(&query->group));
	if (node_should_relay(odmrp->node, from)) {
		odmrp->proto->counters[COUNT_QUERY_RELAYED]++;
		send_query(session, query, relay_delay(session));
	}
	reply_if_member(session);
	session_changed(session);
}

/* A lower number long after the last query is from a source that has started afresh. */
static bool is_stale(const struct odmrp *odmrp, const struct odmrp_message *query)
{
	const struct session *session =
		session_find(odmrp, &(struct flow_key){query->group, query->source});
	int32_t behind;
	usec_t age;

	if (node_owns(odmrp->node, &query->source) || (session && session->is_source))
		return true;
	if (!session || !session_has_route(session))
		return false;
	behind = serial_diff(session->sequence, query->sequence, 16);
	age = node_now(odmrp->node) - session->queried_at;
	return behind == 0 || (behind > 0 && (age < TIME(odmrp, route_wait_ms) ||
					      flood_is_straggler(behind, age)));
}

void query_handle(struct flood_queue *queue, const void *decoded, const struct message *packet)
{
	struct odmrp *odmrp = CONTAINER_OF(queue, struct odmrp, waiting_queries);
	const struct odmrp_message *query = decoded;
	uint8_t bytes[ODMRP_MESSAGE_MAX];
	struct session *session;

	if (is_stale(odmrp, query)) {
		odmrp->proto->counters[COUNT_ODMRP_STALE]++;
		return;
	}
	/* A reload may have given the group to another protocol while the query waited. */
	if (!group_is_ours(odmrp->proto, &query->group, &packet->from) ||
	    !proof_check(odmrp->node, &query->source, odmrp_claim(bytes, query), &query->proof))
		return;
	session = session_obtain(odmrp, &(struct flow_key){query->group, query->source});
	if (session)
		accept_query(session, query, &packet->from);
}

/*
 * The draft discards a blacklisted neighbor's query. Lost frames alone can put a neighbor on the
 * list, so here its query only waits longest, and is used if no other copy comes.
 */
void join_query_receive(struct odmrp *odmrp, const struct odmrp_message *query,
			const struct message *packet)
{
	const struct hop *from = &packet->from;

	if (addr_is_set(&query->neighbor) &&
	    link_is_blacklisted(odmrp->node, &(struct hop){query->neighbor, from->iface}))
		link_blacklist(odmrp->node, from, TIME(odmrp, blacklist_timeout_ms));
	if (is_stale(odmrp, query)) {
		odmrp->proto->counters[COUNT_ODMRP_STALE]++;
		return;
	}
	odmrp->proto->counters[COUNT_ODMRP_ONE_WAY] += link_is_blacklisted(odmrp->node, from);
	flood_queue_add(&odmrp->waiting_queries, query, sizeof(*query), packet);
}
