/* Sections 9.3 to 9.5: receiving route requests, and generating and forwarding route replies. */
#include "maodv/tree/tree.h"

/* The draft's MTREE_BUILD, in units of RREP_WAIT_TIME. */
#define OFFER_WAITS 2

void reply_send(const struct tree *tree, const struct aodv_message *request, const struct hop *to)
{
	aodv_reply(tree->aodv, to,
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

/* A node that could be below the one that asks must not answer, or the two would form a loop. */
static bool may_answer(const struct tree *tree, const struct aodv_message *request,
		       const struct hop *from)
{
	int32_t newer = serial_diff(tree->label.sequence, request->destination_sequence, 32);

	if (tree_is_upstream(tree, from) || addr_equal(&tree->label.leader, &request->originator) ||
	    tree->search.asking)
		return false;
	if (request->flags & RREQ_UNKNOWN_SEQUENCE || newer > 0)
		return true;
	return newer == 0 && (!request->has_rebuild || tree->label.hops <= request->leader_hops);
}

static void pass_on(struct aodv *aodv, const struct aodv_message *request,
		    const struct message *packet, bool directed)
{
	struct aodv_message copy = *request;

	copy.hop_count++;
	copy.previous_hop = *aodv_address(aodv);
	if (!directed) {
		copy.hop_count = request->hop_count;
		aodv_relay(aodv, &copy, packet);
	} else if (!packet->ttl || !request_toward_leader(aodv, &copy, packet->ttl - 1)) {
		aodv_count(aodv, COUNT_AODV_NO_PATH);
	}
}

void request_receive(struct aodv *aodv, const struct aodv_message *request,
		     const struct message *packet)
{
	struct tree *tree = tree_find(aodv, &request->destination);
	bool attached = tree && tree_is_attached(tree);
	bool merges = request->flags & RREQ_REPAIR && request->has_leader;
	bool on_their_tree =
		attached && merges && addr_equal(&tree->label.leader, &request->leader);

	if (on_their_tree && tree_is_leader(tree))
		merge_answer(tree, request, &packet->from);
	else if (merges || !attached)
		pass_on(aodv, request, packet,
			on_their_tree || (request->has_leader && packet->unicast));
	else if (may_answer(tree, request, &packet->from))
		reply_send(tree, request, &packet->from);
}

/* The shortest branch wins, and then the one that is closest to the leader. Never 0. */
static uint32_t cost_of(const struct aodv_message *reply)
{
	return (reply->hop_count + 1U) << 16 | reply->leader_hops;
}

static void keep_offer(struct aodv *aodv, const struct aodv_message *reply, const struct hop *from)
{
	struct flood_record *offer = aodv_record(aodv, FLOOD_OFFER, NULL, &reply->destination);

	if (offer && offer->number < cost_of(reply) &&
	    node_now(aodv->node) - offer->noted_at < TIME(aodv, next_hop_wait_ms))
		return;
	offer = flood_cache_keep(
		&aodv->floods,
		&(struct flood_key){.target = reply->destination, .kind = FLOOD_OFFER},
		OFFER_WAITS * TIME(aodv, rrep_wait_time_ms));
	if (offer) {
		offer->via = *from;
		offer->number = cost_of(reply);
	}
}

void reply_receive(struct aodv *aodv, const struct aodv_message *reply,
		   const struct message *packet)
{
	struct flood_record *back =
		aodv_record(aodv, FLOOD_REQUEST, &reply->originator, &reply->destination);
	struct tree *tree = tree_find(aodv, &reply->destination);
	struct aodv_message copy = *reply;

	if (node_owns(aodv->node, &reply->originator) && tree) {
		keep_offer(aodv, reply, &packet->from);
		if (reply->flags & RREP_REPAIR)
			merge_accepted(tree);
		else
			search_take_offer(tree);
	} else if (!back || hop_equal(&back->via, &packet->from) || !++copy.hop_count) {
		aodv_count(aodv, COUNT_AODV_NO_PATH);
	} else if (back->number && back->number <= cost_of(reply)) {
		aodv_count(aodv, COUNT_AODV_REPEATED);
	} else {
		back->number = cost_of(reply);
		keep_offer(aodv, reply, &packet->from);
		copy.leader_hops++;
		aodv_reply(aodv, &back->via, &copy);
	}
}
