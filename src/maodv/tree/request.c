/* Sections 9.3 to 9.5: receiving route requests, and generating and forwarding route replies. */
#include "maodv/tree/tree.h"

/* A sender's path would have to become part of the tree, which counts as one more link. */
static uint16_t offer_of(const struct tree *tree)
{
	bool on_tree = tree_is_leader(tree) || tree->upstream.receives;

	return cost_add(cost_share_of(&tree->label), on_tree ? 0 : COST_PERFECT);
}

void reply_send(const struct tree *tree, const struct aodv_message *request, const struct hop *to)
{
	draft_send_reply(
		tree->aodv, to,
		&(struct aodv_message){
			.type = AODV_RREP,
			.flags = request->flags & RREQ_REPAIR ? RREP_REPAIR : 0,
			/* A sender's path would have to become part of the tree. */
			.hop_count = !tree_is_leader(tree) && !tree->upstream.receives,
			.destination = tree->group->addr,
			.destination_sequence = tree->label.sequence,
			.originator = request->originator,
			.lifetime_ms = OFFER_WAITS * SETTINGS(tree->aodv)->rrep_wait_time_ms,
			.has_information = true,
			.leader = tree->label.leader,
			.leader_hops = tree->label.hops,
			.cost = {true, offer_of(tree), .limit = COST_ENDLESS},
		});
}

bool request_toward_leader(struct aodv *aodv, const struct aodv_message *request, uint8_t ttl)
{
	const struct tree *tree = tree_find(aodv, &request->destination);
	const struct flood_record *record =
		aodv_record(aodv, FLOOD_GROUP_HELLO, &request->leader, &request->destination);
	struct aodv_message message = *request;
	const struct hop *next = record ? &record->via : NULL;

	if (tree && tree_has_upstream(tree) && tree_is_attached(tree) &&
	    addr_equal(&tree->label.leader, &request->leader))
		next = &tree->upstream.hop;
	if (!next || !ttl)
		return false;
	message.previous_hop = *aodv_address(aodv);
	aodv_unicast(aodv, next, &message, ttl);
	return true;
}

uint32_t request_reach(uint32_t limit)
{
	return MIN(MAX(limit / 2, REACH_LEAST), REACH_MOST);
}

static uint32_t limit_of(const struct aodv_message *request)
{
	return request->cost.present ? request->cost.limit : COST_ENDLESS;
}

/* A node that could be below the one that asks must not answer, or the two would form a loop. */
static bool may_answer(const struct tree *tree, const struct aodv_message *request,
		       const struct hop *from)
{
	uint32_t limit = limit_of(request), cost = aodv_flood_cost(tree->aodv, request, from);

	if (tree_is_upstream(tree, from) || addr_equal(&tree->label.leader, &request->originator) ||
	    tree->label.worst >= COST_WORST || tree_child_count(tree) == TREE_CHILDREN_MAX)
		return false;
	/* A node that seeks a better upstream knows its tree neighbors from their hellos. */
	if (limit != COST_ENDLESS &&
	    (!request->hop_count || cost > request_reach(limit) || offer_of(tree) + cost >= limit))
		return false;
	return cost_is_feasible_for(tree, request);
}

static void pass_on(struct aodv *aodv, const struct aodv_message *request,
		    const struct message *packet, bool directed)
{
	struct aodv_message copy = *request;
	uint32_t limit = limit_of(request);

	copy.previous_hop = *aodv_address(aodv);
	copy.cost.cost = aodv_flood_cost(aodv, request, &packet->from);
	copy.cost.limit = (uint16_t)limit;
	copy.cost.present = true;
	if (limit != COST_ENDLESS &&
	    copy.cost.cost + COST_PERFECT > MIN(limit, request_reach(limit)))
		return;
	if (!directed) {
		aodv_relay(aodv, &copy, packet);
		return;
	}
	copy.hop_count++;
	if (!packet->ttl || !request_toward_leader(aodv, &copy, packet->ttl - 1))
		aodv_count(aodv, COUNT_AODV_NO_PATH);
}

/*
 * A node of version 2 floods a RREQ to call a child that it no longer hears. A former upstream may
 * call too, which says nothing about the present one.
 */
static void receive_call(struct aodv *aodv, const struct tree *tree,
			 const struct aodv_message *call, const struct message *packet)
{
	if (!node_owns(aodv->node, &call->called))
		pass_on(aodv, call, packet, false);
	else if (tree && tree_has_upstream(tree) &&
		 addr_equal(&call->originator, &tree->upstream.hop.addr))
		link_verify(&aodv->tester, &tree->upstream.hop, NULL, 0);
}

/* Whether a leader has lately been heard that a search may yet reach. One that asks leads no more.
 */
static bool may_find_leader(const struct tree *tree, const struct aodv_message *request)
{
	const struct flood_record *known =
		aodv_record(tree->aodv, FLOOD_LEADER, NULL, &tree->group->addr);

	if (graft_is_pending(tree) || tree->search.has_offer)
		return true;
	return known && !addr_equal(&known->leader, &request->originator) &&
	       !tree->search.failures && !tree->search.floods;
}

/*
 * A new member that finds no tree would search for seconds before it became the leader. So a sender
 * that knows of no tree takes the lead for it, and can answer at once. If the member is this node's
 * own leader, it has restarted, and the branch must not wait for it either.
 */
static void hear_new_member(struct tree *tree, const struct aodv_message *request,
			    const struct hop *from)
{
	struct aodv *aodv = tree->aodv;

	if (addr_equal(&request->originator, &tree->label.leader) &&
	    !request->destination_sequence &&
	    (tree_is_mending(tree) || tree_is_upstream(tree, from))) {
		timer_stop(&tree->graft.timer);
		partition_elect(tree);
	}
	if (tree_has_sender(tree) && !may_find_leader(tree, request) &&
	    group_hello_lead(tree, EVENT_MEMBER_ASKS))
		tree->linger_until =
			node_now(aodv->node) + OFFER_WAITS * TIME(aodv, rrep_wait_time_ms);
	tree_settle(tree);
}

void request_receive(struct aodv *aodv, const struct aodv_message *request,
		     const struct message *packet)
{
	struct tree *tree = tree_find(aodv, &request->destination);
	bool merges = request->flags & RREQ_REPAIR && request->has_leader;
	bool attached, on_their_tree;

	if (addr_is_set(&request->called)) {
		receive_call(aodv, tree, request, packet);
		return;
	}
	if (tree && draft_is_plain(aodv, &packet->from))
		draft_hear_request(tree, request, &packet->from);
	if (tree && request->flags & RREQ_JOIN && !merges && !request->has_rebuild) {
		hear_new_member(tree, request, &packet->from);
		tree = tree_find(aodv, &request->destination);
	}
	attached = tree && tree_is_attached(tree);
	on_their_tree = attached && merges && addr_equal(&tree->label.leader, &request->leader);
	if (on_their_tree && tree_is_leader(tree))
		merge_answer(tree, request, &packet->from);
	else if (merges || !attached)
		pass_on(aodv, request, packet,
			on_their_tree || (request->has_leader && packet->unicast));
	else if (may_answer(tree, request, &packet->from))
		reply_send(tree, request, &packet->from);
}

void request_receive_cheaper(struct aodv *aodv, const struct aodv_message *request,
			     const struct message *packet)
{
	struct tree *tree = tree_find(aodv, &request->destination);

	if (addr_is_set(&request->called) || request->flags & RREQ_REPAIR)
		return;
	if (tree && tree_is_attached(tree) && may_answer(tree, request, &packet->from))
		reply_send(tree, request, &packet->from);
	/* The dearer copy may have been too dear to pass on. */
	else if (!(tree && tree_is_attached(tree)) && limit_of(request) != COST_ENDLESS)
		pass_on(aodv, request, packet, false);
}

/* The score of a reply's branch up to this node. It is never 0. */
static uint16_t score_of(const struct aodv *aodv, const struct aodv_message *reply,
			 const struct hop *from)
{
	uint32_t shared_hops = reply->leader_hops - MIN(reply->hop_count, reply->leader_hops);
	uint32_t guess = reply->hop_count * COST_CAUTIOUS +
			 cost_share_of(&(struct tree_label){.hops = (uint8_t)shared_hops});

	return cost_add(reply->cost.present ? reply->cost.cost : guess,
			link_cost(aodv->node, from));
}

/* Keeps the best of the replies that come together. A later one replaces it in any case. */
static void keep_offer(struct aodv *aodv, const struct aodv_message *reply, const struct hop *from,
		       uint32_t score)
{
	const struct addr *group = &reply->destination;
	struct flood_record *offer = aodv_record(aodv, FLOOD_OFFER, NULL, group);

	if (offer && offer->cost < score &&
	    node_now(aodv->node) - offer->noted_at < TIME(aodv, next_hop_wait_ms))
		return;
	offer = flood_cache_keep(
		&aodv->floods, &(struct flood_key){.target = *group, .kind = FLOOD_OFFER},
		MAX(OFFER_WAITS * TIME(aodv, rrep_wait_time_ms), draft_offer_time(aodv, group)));
	if (offer) {
		offer->via = *from;
		offer->cost = score;
		/* The label of `from`, which a plain neighbor tells in no other way. */
		offer->leader = reply->leader;
		offer->id = reply->destination_sequence;
		offer->hops = MIN(reply->leader_hops, HOPS_DETACHED - 1);
	}
}

static void take_reply(struct tree *tree, const struct aodv_message *reply, const struct hop *from,
		       uint32_t score)
{
	if (tree_has_upstream(tree) &&
	    (score >= tree->search.limit || tree_is_upstream(tree, from)))
		return;
	keep_offer(tree->aodv, reply, from, score);
	if (reply->flags & RREP_REPAIR)
		merge_accepted(tree);
	else
		search_take_offer(tree);
}

void reply_receive(struct aodv *aodv, const struct aodv_message *reply,
		   const struct message *packet)
{
	struct flood_record *back =
		aodv_record(aodv, FLOOD_REQUEST, &reply->originator, &reply->destination);
	struct tree *tree = tree_find(aodv, &reply->destination);
	uint16_t score = score_of(aodv, reply, &packet->from);
	struct aodv_message copy = *reply;

	if (draft_is_plain(aodv, &packet->from) && !draft_admit_reply(aodv, reply, &packet->from)) {
		aodv_count(aodv, COUNT_AODV_NO_PATH);
		return;
	}
	if (node_owns(aodv->node, &reply->originator) && tree) {
		take_reply(tree, reply, &packet->from, score);
	} else if (!back || hop_equal(&back->via, &packet->from) || !++copy.hop_count) {
		aodv_count(aodv, COUNT_AODV_NO_PATH);
	} else if (back->answer_cost && back->answer_cost <= score) {
		aodv_count(aodv, COUNT_AODV_REPEATED);
	} else {
		back->answer_cost = score;
		keep_offer(aodv, reply, &packet->from, score);
		copy.leader_hops++;
		copy.cost = (struct cost_extension){true, score, .limit = COST_ENDLESS};
		draft_send_reply(aodv, &back->via, &copy);
	}
}
