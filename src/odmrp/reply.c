/* Join Replies: they climb toward the source, and each next hop joins the forwarding group. */
#include "common/lib/util.h"
#include "common/node/log.h"
#include "common/node/membership.h"
#include "odmrp/session.h"

/*
 * The draft has the source send no reply, so its neighbors would never be acknowledged and would
 * blacklist it. Here the source does reply, and names itself as the next hop.
 */
static void transmit(struct session *session, uint16_t sequence, bool ack_required)
{
	struct odmrp *odmrp = session->odmrp;
	struct odmrp_message reply = {session->key.source, session->key.group, sequence,
				      session_has_route(session) ? session->next_hop.addr
								 : session->key.source,
				      .ack_required = ack_required};
	struct mux_envelope envelope = {addr_family(&reply.group),
					.jitter = TIME(odmrp, jitter_ms)};
	uint8_t bytes[ODMRP_MESSAGE_MAX];

	odmrp->proto->counters[COUNT_REPLY_SENT]++;
	mux_send(odmrp->node, &envelope, bytes, odmrp_write(bytes, odmrp->replies.type, &reply));
}

static void await_acknowledgement(struct session *session)
{
	const struct odmrp *odmrp = session->odmrp;

	session->asked_at = node_now(odmrp->node);
	timer_start_at(&session->acknowledgement,
		       session->asked_at + link_patience(odmrp->node, &session->next_hop,
							 TIME(odmrp, ack_timeout_ms)));
}

static bool has_replied(const struct session *session, uint16_t sequence)
{
	return session->reply_tries && session->reply_sequence == sequence;
}

/* Section 10.2.5. */
static void send_reply(struct session *session, uint16_t sequence)
{
	bool repeats = has_replied(session, sequence);

	transmit(session, sequence, false);
	if (repeats)
		return;
	session->reply_sequence = sequence;
	session->reply_tries = 1;
	if (session->overheard_until > node_now(session->odmrp->node) &&
	    session->overheard_sequence == sequence)
		session->odmrp->proto->counters[COUNT_PRE_ACKNOWLEDGED]++;
	else if (session_has_route(session))
		await_acknowledgement(session);
}

void reply_if_member(struct session *session)
{
	if (session_has_route(session) && !has_replied(session, session->sequence) &&
	    membership_wants(session->group, &session->key.source))
		send_reply(session, session->sequence);
}

/*
 * Repeats an unacknowledged reply, and at last blacklists the next hop (section 11). A next hop
 * whose reports show that it hears this node is only slow or unlucky, and is spared.
 */
void reply_acknowledgement_due(struct timer *timer)
{
	struct session *session = CONTAINER_OF(timer, struct session, acknowledgement);
	struct odmrp *odmrp = session->odmrp;
	struct link_quality link = link_quality(odmrp->node, &session->next_hop);
	uint32_t tries = SETTINGS(odmrp)->jr_retries;

	if (link.measured)
		tries = link_tries(odmrp->node, &session->next_hop, tries);
	if (session->reply_tries++ < tries) {
		odmrp->proto->counters[COUNT_REPLY_RETRIED]++;
		transmit(session, session->reply_sequence, true);
		await_acknowledgement(session);
		return;
	}
	if (link.measured && link.out >= SHARE_ALL / 2)
		return;
	odmrp->proto->counters[COUNT_BLACKLISTED]++;
	link_blacklist(odmrp->node, &session->next_hop, TIME(odmrp, blacklist_timeout_ms));
	log_event(odmrp->node, "link_broken", &session->key.group,
		  "%s does not acknowledge replies", addr_text(&session->next_hop.addr).text);
}

/* An interface that has brought no reply for a whole fg_timeout_ms is dropped within another. */
static void note_iface(struct session *session, uint8_t iface)
{
	usec_t now = node_now(session->odmrp->node);

	session->recent_ifaces |= IFACE_BIT(iface);
	session->forward_ifaces |= IFACE_BIT(iface);
	if (now - session->recent_since < TIME(session->odmrp, fg_timeout_ms))
		return;
	session->forward_ifaces = session->recent_ifaces;
	session->recent_ifaces = IFACE_BIT(iface);
	session->recent_since = now;
}

static void join_forwarding_group(struct session *session, const struct odmrp_message *reply,
				  const struct hop *from)
{
	struct odmrp *odmrp = session->odmrp;

	if (!session_forwards(session) && !session->is_source)
		log_event(odmrp->node, "forwarder_joined", &reply->group, "forwarding for %s",
			  addr_text(&reply->source).text);
	session->forward_sequence = reply->sequence;
	session->forward_until = node_now(odmrp->node) + TIME(odmrp, fg_timeout_ms);
	note_iface(session, from->iface);
	if (link_excess_cost(odmrp->node, from))
		session->poor_reply_at = node_now(odmrp->node);
	/* If this node has replied already, both its next hop and this neighbor have been told. */
	if (!has_replied(session, reply->sequence) || reply->ack_required)
		send_reply(session, reply->sequence);
	session_changed(session);
}

static void overhear(struct session *session, const struct odmrp_message *reply)
{
	if (has_replied(session, reply->sequence) && session->asked_at) {
		timer_stop(&session->acknowledgement);
		link_note_answer(session->odmrp->node, &session->next_hop, session->asked_at);
		session->asked_at = 0;
	}
	session->overheard_sequence = reply->sequence;
	session->overheard_until =
		node_now(session->odmrp->node) + TIME(session->odmrp, pre_ack_timeout_ms);
}

/* Section 10.2.3. */
void join_reply_receive(struct odmrp *odmrp, const struct odmrp_message *reply,
			const struct hop *from)
{
	struct session *session =
		session_find(odmrp, &(struct flow_key){reply->group, reply->source});

	if (!node_owns(odmrp->node, &reply->neighbor)) {
		if (session && hop_equal(from, &session->next_hop))
			overhear(session, reply);
	} else if (!session || (!session->queries && !session_has_route(session))) {
		odmrp->proto->counters[COUNT_ODMRP_NO_ROUTE]++;
	} else if (!session->is_source && session_forwards(session) &&
		   serial_diff(session->forward_sequence, reply->sequence, 16) > 0) {
		odmrp->proto->counters[COUNT_ODMRP_STALE]++;
	} else {
		join_forwarding_group(session, reply, from);
	}
}
