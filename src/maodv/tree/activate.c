/*
 * Section 9.6, route activation. The draft's MACT is not acknowledged. Ours is repeated until the
 * next hop answers with its tree state, which it does only once its own way to the leader stands.
 * Data that waited is therefore sent along a branch that is whole.
 */
#include <utlist.h>

#include "maodv/tree/tree.h"

bool graft_is_pending(const struct tree *tree)
{
	return tree->graft.timer.running;
}

bool graft_is_to(const struct tree *tree, const struct hop *hop)
{
	return graft_is_pending(tree) && hop_equal(&tree->graft.to, hop);
}

static void send_graft(struct tree *tree)
{
	struct graft *graft = &tree->graft;

	graft->joins = tree_need(tree) == NEED_TO_RECEIVE;
	graft->tries++;
	tree_send_mact(tree->aodv, &tree->group->addr, &graft->to,
		       (graft->joins ? MACT_JOIN : 0) | (graft->hands_over ? MACT_LEADER : 0));
	timer_start_at(&graft->timer, node_now(tree->aodv->node) +
					      link_patience(tree->aodv->node, &graft->to,
							    TIME(tree->aodv, next_hop_wait_ms)));
}

static void begin_graft(struct tree *tree, const struct hop *to, bool hands_over)
{
	struct tree_link *child;

	tree->graft.to = *to;
	tree->graft.hands_over = hands_over;
	tree->graft.tries = 0;
	tree->graft.answered = false;
	tree->graft.offered = (struct tree_label){0};
	child = tree_child(tree, to);
	if (child)
		tree_remove_child(tree, child);
}

void graft_start(struct tree *tree, const struct hop *to, bool hands_over)
{
	begin_graft(tree, to, hands_over);
	send_graft(tree);
}

void graft_again(struct tree *tree)
{
	begin_graft(tree, &tree->upstream.hop, false);
	timer_start_at(&tree->graft.timer, node_now(tree->aodv->node));
}

bool graft_by_offer(struct tree *tree)
{
	struct flood_record *offer = aodv_record(tree->aodv, FLOOD_OFFER, NULL, &tree->group->addr);
	const struct tree_link *child = offer ? tree_child(tree, &offer->via) : NULL;

	if (!offer || (child && (child->pending || tree_has_label(tree))) ||
	    tree_is_upstream(tree, &offer->via))
		return false;
	offer->expires_at = 0;
	graft_start(tree, &offer->via, false);
	tree->graft.offered = (struct tree_label){
		.leader = offer->leader, .sequence = offer->id, .hops = (uint8_t)offer->hops};
	return true;
}

void graft_confirmed(struct tree *tree, const struct tree_label *above)
{
	struct aodv *aodv = tree->aodv;
	const struct hop *to = &tree->graft.to;
	bool is_new = !tree_is_upstream(tree, to);

	/* Such an answer is from a node that has not yet heard what became of its tree. */
	if (is_new && (above->hops == HOPS_DETACHED || node_owns(aodv->node, &above->leader))) {
		tree->graft.answered = true;
		return;
	}
	timer_stop(&tree->graft.timer);
	link_note_answer(aodv->node, to, 0);
	if (is_new && tree_has_label(tree) && above->has_cost && tree->label.has_cost &&
	    !cost_is_feasible(tree, above)) {
		tree_send_mact(aodv, &tree->group->addr, to, MACT_PRUNE);
		graft_failed(tree);
		return;
	}
	if (is_new && tree_has_upstream(tree)) {
		tree_send_mact(aodv, &tree->group->addr, &tree->upstream.hop, MACT_PRUNE);
		aodv_count(aodv, COUNT_SWITCHES);
	} else if (is_new) {
		log_event(aodv->node, tree_is_mending(tree) ? "tree_repaired" : "tree_joined",
			  &tree->group->addr, "upstream is %s, and the leader %s",
			  addr_text(&to->addr).text, addr_text(&above->leader).text);
	}
	if (is_new) {
		tree->upstream = (struct tree_link){.hop = *to, .since = node_now(aodv->node)};
		tree->improvement.searches = 0;
		if (serial_diff(above->sequence, tree->label.sequence, 32) < 0)
			tree->label.sequence = above->sequence;
	}
	tree->upstream.receives = tree->graft.joins;
	tree->upstream.confirmed_at = node_now(aodv->node);
	if (is_new)
		search_stop(tree);
	advert_follow(tree, above);
}

void graft_failed(struct tree *tree)
{
	struct tree_link *child, *next;

	timer_stop(&tree->graft.timer);
	candidate_forget(tree, &tree->graft.to);
	if (tree_is_upstream(tree, &tree->graft.to))
		mend_lose_upstream(tree);
	if (tree_is_attached(tree))
		return;
	LL_FOREACH_SAFE(tree->children, child, next)
		if (child->pending)
			prune_child(tree, child);
}

void graft_due(struct timer *timer)
{
	struct tree *tree = CONTAINER_OF(timer, struct tree, graft.timer);

	if (draft_is_plain(tree->aodv, &tree->graft.to)) {
		draft_graft_due(tree);
		tree_settle(tree);
		return;
	}
	if (tree->graft.tries < link_tries(tree->aodv->node, &tree->graft.to,
					   SETTINGS(tree->aodv)->next_hop_tries + 1)) {
		send_graft(tree);
		return;
	}
	if (!tree->graft.answered)
		link_blacklist(tree->aodv->node, &tree->graft.to,
			       TIME(tree->aodv, blacklist_timeout_ms));
	graft_failed(tree);
	tree_settle(tree);
}

/* False if the neighbor cannot be taken as a child. */
static bool adopt(struct tree *tree, const struct aodv_message *mact, const struct hop *from)
{
	bool turned = tree_is_upstream(tree, from);
	struct tree_link *child = tree_child(tree, from);

	/* The link turns round: the way to a leader now lies on this side. */
	if (turned) {
		timer_stop(&tree->graft.timer);
		tree_handle(tree, EVENT_UPSTREAM_TURNED, NULL);
	}
	if (graft_is_to(tree, from))
		return false;
	child = child ? child : tree_add_child(tree, from);
	if (!child)
		return false;
	child->receives = mact->flags & MACT_JOIN;
	child->since = child->confirmed_at = node_now(tree->aodv->node);
	child->asks = 0;
	if (!child->pending)
		advert_send(tree, from, 0);
	else if (turned && mact->flags & MACT_LEADER)
		partition_elect(tree);
	else if (!tree_is_attached(tree) && !graft_is_pending(tree) && !graft_by_offer(tree))
		prune_child(tree, child);
	return true;
}

void activation_receive(struct aodv *aodv, const struct aodv_message *mact, const struct hop *from)
{
	struct tree *tree = tree_find(aodv, &mact->destination);
	struct group *group = NULL;

	if (!tree && aodv_record(aodv, FLOOD_OFFER, NULL, &mact->destination))
		group = group_obtain(aodv->node, &mact->destination);
	if (group)
		tree = tree_obtain(aodv, group);
	if (!tree || !adopt(tree, mact, from))
		tree_send_mact(aodv, &mact->destination, from, MACT_PRUNE);
	if (tree)
		tree_settle(tree);
}
