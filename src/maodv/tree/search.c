/*
 * Section 9.2, generating route requests, by an expanding ring search.
 *
 * The first ring comes before the request to a known leader, because the tree may pass much closer
 * than on the way to the leader.
 */
#include "common/lib/rate.h"
#include "maodv/tree/tree.h"

static void wait_for(struct tree *tree, usec_t time)
{
	timer_start_at(&tree->search.timer, node_now(tree->aodv->node) + time);
}

static struct aodv_message make_request(struct tree *tree)
{
	struct aodv_message request = aodv_request(tree->aodv, &tree->group->addr);

	if (tree_need(tree) == NEED_TO_RECEIVE)
		request.flags |= RREQ_JOIN;
	request.cost = (struct cost_extension){.present = true, .limit = tree->search.limit};
	/* Section 9.8. With nobody below that believes in this node's label, anyone may answer. */
	if (tree_has_label(tree) && tree->children) {
		request.flags &= ~RREQ_UNKNOWN_SEQUENCE;
		request.destination_sequence = tree->label.sequence;
		request.cost.rank = tree->label.has_cost ? tree->label.rank : 0;
	}
	request.has_rebuild = tree_is_mending(tree) || tree_has_upstream(tree);
	request.leader_hops = tree->label.hops;
	/*
	 * Plain nodes below do not know that they are detached. They know no U flag either, so
	 * these fields keep them from answering, and nobody else.
	 */
	if (!tree_has_label(tree) && (tree->children || !tree->last_hops) && tree->detached_at &&
	    node_now(tree->aodv->node) - tree->detached_at < search_duration(tree->aodv)) {
		request.destination_sequence = tree->label.sequence + !request.has_rebuild;
		request.leader_hops = tree->last_hops;
	}
	return request;
}

static bool ask_leader(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;
	const struct flood_record *known =
		aodv_record(aodv, FLOOD_LEADER, NULL, &tree->group->addr);
	struct aodv_message request;

	tree->search.asked_leader = true;
	if (!known)
		return false;
	request = make_request(tree);
	request.has_leader = true;
	request.leader = known->leader;
	if (!request_toward_leader(aodv, &request, (uint8_t)SETTINGS(aodv)->net_diameter))
		return false;
	wait_for(tree, aodv_ring_time(aodv, (uint8_t)known->hops) / 2);
	return true;
}

static bool ask_ring(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;
	struct search *search = &tree->search;
	struct aodv_message request;
	usec_t time;

	if (search->floods > SETTINGS(aodv)->rreq_retries)
		return false;
	search->ttl = aodv_next_ring(aodv, search->ttl);
	search->floods += search->ttl >= SETTINGS(aodv)->net_diameter;
	request = make_request(tree);
	aodv_broadcast(aodv, &request, search->ttl, true);
	time = aodv_ring_time(aodv, search->ttl);
	/* Members that began together should not all become leaders together. */
	if (search->floods > SETTINGS(aodv)->rreq_retries)
		time += node_jitter(aodv->node, time / 2);
	wait_for(tree, time);
	return true;
}

/* A leader's first group hello ends the rest at once, so asking again is only a safeguard. */
void search_rest(struct tree *tree)
{
	struct search *search = &tree->search;

	search->asking = false;
	tree_handle(tree, EVENT_NO_MEMBER, NULL);
	wait_for(tree, TIME(tree->aodv, sender_backoff_ms)
			       << MIN(search->failures, REST_DOUBLINGS));
	search->failures++;
}

static void ask(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;
	struct search *search = &tree->search;
	usec_t pace = SEC(1) / SETTINGS(aodv)->join_rate_limit;

	if (!addr_is_set(aodv_address(aodv))) {
		search->asking = false;
	} else if (graft_is_pending(tree)) {
		wait_for(tree, TIME(aodv, next_hop_wait_ms));
	} else if (tree_has_upstream(tree)) {
		search_stop(tree);
	} else if (!rate_allow(&aodv->join_bucket, node_now(aodv->node), pace, JOIN_BURST)) {
		aodv_count(aodv, COUNT_AODV_RATE_LIMIT);
		wait_for(tree, pace + node_jitter(aodv->node, JOIN_BURST * pace * 2));
	} else {
		if (search->ttl)
			tree_handle(tree, EVENT_RING_FAILED, NULL);
		if (!(search->ttl && !search->asked_leader && ask_leader(tree)) &&
		    !ask_ring(tree)) {
			search->asking = false;
			partition_elect(tree);
		}
	}
}

static void begin(struct search *search, uint16_t limit)
{
	search->asking = true;
	search->limit = limit;
	search->ttl = 0;
	search->floods = 0;
	search->asked_leader = search->has_offer = search->prolonged = false;
}

void search_start(struct tree *tree)
{
	struct search *search = &tree->search;

	if (search->asking || tree->state == TREE_RESTING || tree->state == TREE_MERGING)
		return;
	begin(search, COST_ENDLESS);
	ask(tree);
}

/* If the upstream is lost meanwhile, this counts as the first ring of the search for another. */
void search_for_better(struct tree *tree, uint32_t limit)
{
	struct aodv *aodv = tree->aodv;
	struct aodv_message request;

	if (!rate_allow(&aodv->join_bucket, node_now(aodv->node),
			SEC(1) / SETTINGS(aodv)->join_rate_limit, JOIN_BURST)) {
		aodv_count(aodv, COUNT_AODV_RATE_LIMIT);
		return;
	}
	begin(&tree->search, (uint16_t)MIN(limit, COST_ENDLESS - 1));
	tree->search.ttl = aodv_next_ring(aodv, 0);
	request = make_request(tree);
	aodv_broadcast(aodv, &request, (uint8_t)(request_reach(limit) / COST_PERFECT), false);
	wait_for(tree, aodv_ring_time(aodv, tree->search.ttl));
}

void search_stop(struct tree *tree)
{
	tree->search.asking = false;
	tree->search.failures = 0;
	timer_stop(&tree->search.timer);
}

void search_due(struct timer *timer)
{
	struct tree *tree = CONTAINER_OF(timer, struct tree, search.timer);
	struct search *search = &tree->search;

	if (tree->state == TREE_RESTING) {
		tree_handle(tree, EVENT_WAIT_ENDED, NULL);
	} else {
		if (search->has_offer && !graft_is_pending(tree))
			graft_by_offer(tree);
		search->has_offer = false;
		if (!tree_has_upstream(tree))
			search->limit = COST_ENDLESS;
		ask(tree);
	}
	tree_settle(tree);
}

/* Section 9.6 would wait out RREP_WAIT_TIME, but better replies come soon after the first. */
void search_take_offer(struct tree *tree)
{
	if (!tree->search.asking || tree->search.has_offer)
		return;
	tree->search.has_offer = true;
	wait_for(tree, TIME(tree->aodv, rrep_collect_time_ms));
}

/* Once in a search only: a leader can be heard over a link that does not lead back. */
void search_hear_leader(struct tree *tree)
{
	struct search *search = &tree->search;

	tree_handle(tree, EVENT_LEADER_HEARD, NULL);
	if (search->asking && !tree_has_upstream(tree) && !search->prolonged &&
	    !search->has_offer) {
		search->prolonged = true;
		search->asked_leader = false;
		search->floods = MIN(search->floods, SETTINGS(tree->aodv)->rreq_retries);
		timer_start_by(&search->timer,
			       node_now(tree->aodv->node) + TIME(tree->aodv, hold_down_ms));
	}
}

usec_t search_duration(const struct aodv *aodv)
{
	const struct aodv_settings *settings = SETTINGS(aodv);
	/* Besides the floods: two requests to the leader, the random part and a prolongation. */
	usec_t total = (settings->rreq_retries + 4) * TIME(aodv, rrep_wait_time_ms);

	for (uint8_t ttl = aodv_next_ring(aodv, 0); ttl < settings->net_diameter;
	     ttl = aodv_next_ring(aodv, ttl))
		total += aodv_ring_time(aodv, ttl);
	return total;
}
