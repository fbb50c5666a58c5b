/* The foreign node's requests, replies and activation: sections 9.2 to 9.6, and 9.10. */
#include "maodv/draft/foreign_private.h"

static void ask(struct foreign *node, bool asks_leader)
{
	struct draft_message rreq =
		foreign_message(node, RREQ, node->search == FINDING_ROUTE ? 0 : RREQ_J);
	usec_t wait = RREP_WAIT_TIME;
	int to = EVERYBODY;

	rreq.id = ++node->broadcast_id;
	rreq.source_sequence = ++node->own_sequence;
	rreq.has_rebuild = node->search == REPAIRING;
	rreq.leader_hops = node->leader_hops;
	if (asks_leader) {
		rreq.has_leader = true;
		rreq.leader = node->known_leader;
		rreq.ttl = NET_DIAMETER;
		to = node->others[rreq.leader].leader_hop;
	} else {
		rreq.ttl = node->search_ttl > TTL_THRESHOLD ? NET_DIAMETER : node->search_ttl;
		node->wide_tries += rreq.ttl == NET_DIAMETER;
		node->search_ttl += TTL_INCREMENT;
		if (node->search != REPAIRING)
			wait = 2 * NODE_TRAVERSAL_TIME * rreq.ttl;
	}
	node->asked_at = node->net->now;
	node->search_due = node->net->now + wait;
	foreign_send(node, to, &rreq);
}

void foreign_search(struct foreign *node, enum search search)
{
	node->search = search;
	node->searches++;
	node->wide_tries = 0;
	node->offer_until = 0;
	node->others[node->self].answered = false;
	node->search_ttl =
		search == REPAIRING ? (uint8_t)(node->leader_hops + TTL_INCREMENT) : TTL_START;
	ask(node, search == JOINING && node->asks_leader && node->known_leader != NOBODY);
}

/* 9.6 */
void foreign_activate(struct foreign *node, bool joins)
{
	const struct draft_message *offer = &node->offer;
	bool moved = node->on_tree && node->leader_hops != offer->leader_hops;

	if (node->offer_until <= node->net->now)
		return;
	foreign_send_mact(node, offer->from, joins ? MACT_J : 0);
	node->sequence = offer->sequence;
	if (!joins) {
		node->route_hop = offer->from;
		node->route_until = node->net->now + ACTIVE_ROUTE_TIMEOUT;
		return;
	}
	node->search = NO_SEARCH;
	node->offer_until = 0;
	node->leader = offer->leader;
	node->leader_hops = offer->leader_hops;
	foreign_link(node, offer->from, UPSTREAM);
	if (moved)
		foreign_tell_distance(node);
}

void foreign_search_expired(struct foreign *node)
{
	enum search search = node->search;
	bool answered = node->others[node->self].answered;

	if (answered && node->net->now < node->asked_at + RREP_WAIT_TIME) {
		node->search_due = node->asked_at + RREP_WAIT_TIME;
	} else if (answered) {
		node->search = NO_SEARCH;
		foreign_activate(node, search != FINDING_ROUTE);
	} else if (node->wide_tries <= RREQ_RETRIES) {
		ask(node, false);
	} else {
		node->search = NO_SEARCH;
		if (search != FINDING_ROUTE)
			foreign_find_leader(node);
	}
}

/* 9.4 */
static void reply(struct foreign *node, const struct draft_message *rreq, uint8_t flags)
{
	struct draft_message rrep = foreign_message(node, RREP, flags);

	rrep.source = rreq->source;
	rrep.lifetime = ACTIVE_ROUTE_TIMEOUT / MSEC(1);
	rrep.has_leader = rreq->flags & RREQ_J;
	rrep.leader_hops = node->leader_hops;
	rrep.ttl = NET_DIAMETER;
	foreign_send(node, rreq->from, &rrep);
}

static void pass_on(struct foreign *node, struct draft_message *rreq)
{
	int to = EVERYBODY;

	if (rreq->has_leader) {
		to = node->on_tree && node->leader == rreq->leader
			     ? foreign_first_link(node, UPSTREAM)
			     : node->others[rreq->leader].leader_hop;
		if (to == NOBODY)
			return;
	} else {
		rreq->sequence = MAX(rreq->sequence, node->sequence);
	}
	rreq->hops++;
	if (--rreq->ttl)
		foreign_send(node, to, rreq);
}

/* 9.10 */
static void take_merge_rreq(struct foreign *node, struct draft_message *rreq)
{
	if (rreq->has_leader && rreq->leader != node->self) {
		pass_on(node, rreq);
	} else if (node->on_tree && node->leader == node->self) {
		node->sequence = MAX(node->sequence, rreq->sequence) + 1;
		node->leader_changed = true;
		foreign_link(node, rreq->from, DOWNSTREAM);
		reply(node, rreq, RREP_R);
	}
}

/* 9.3 */
void foreign_take_rreq(struct foreign *node, struct draft_message *rreq)
{
	struct acquaintance *source = &node->others[rreq->source];

	if (rreq->source == node->self || foreign_has_seen(node, RREQ, rreq->source, rreq->id))
		return;
	source->reverse_hop = rreq->from;
	source->reverse_until = node->net->now + REV_ROUTE_LIFE;
	source->answered = false;
	if (rreq->flags & RREQ_R)
		take_merge_rreq(node, rreq);
	else if (rreq->is_for_me && !(node->on_tree && node->leader == node->self))
		return;
	else if (node->on_tree && node->sequence >= rreq->sequence &&
		 (!rreq->has_rebuild || node->leader_hops <= rreq->leader_hops))
		reply(node, rreq, 0);
	else
		pass_on(node, rreq);
}

/* 9.10 */
static void take_merge_rrep(struct foreign *node, struct draft_message *rrep)
{
	const struct acquaintance *source = &node->others[rrep->source];
	int next = foreign_first_link(node, UPSTREAM);

	if (node->on_tree && node->leader == rrep->leader) {
		next = source->reverse_hop;
	} else {
		if (next == NOBODY && rrep->source != node->self)
			next = source->reverse_hop;
		foreign_link(node, rrep->from, UPSTREAM);
	}
	node->search = NO_SEARCH;
	node->leader = rrep->leader;
	node->leader_hops = rrep->leader_hops;
	node->sequence = rrep->sequence;
	if (next == NOBODY || next == rrep->from)
		return;
	foreign_link(node, next, DOWNSTREAM);
	foreign_send(node, next, rrep);
}

static bool beats(const struct draft_message *rrep, uint32_t sequence, uint8_t hops)
{
	return rrep->sequence > sequence || (rrep->sequence == sequence && rrep->hops < hops);
}

/* 9.5 */
void foreign_take_rrep(struct foreign *node, struct draft_message *rrep)
{
	struct acquaintance *source = &node->others[rrep->source];

	rrep->hops++;
	rrep->leader_hops++;
	if (rrep->flags & RREP_R) {
		take_merge_rrep(node, rrep);
		return;
	}
	if (source->answered && !beats(rrep, source->answer_sequence, source->answer_hops))
		return;
	source->answered = true;
	source->answer_sequence = rrep->sequence;
	source->answer_hops = rrep->hops;
	node->offer = *rrep;
	node->offer_until = node->net->now + MTREE_BUILD;
	if (rrep->source != node->self && source->reverse_until > node->net->now)
		foreign_send(node, source->reverse_hop, rrep);
}
