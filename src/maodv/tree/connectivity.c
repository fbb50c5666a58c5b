/*
 * Section 9.11, maintaining local connectivity. The draft breaks a link that has been silent for
 * RETRANSMIT_TIME, though leaves relay nothing and hellos are further apart than that. Here
 * silence only raises the question, and the core's test of the link answers it.
 */
#include <utlist.h>

#include "common/forward/stream.h"
#include "maodv/tree/tree.h"

void connectivity_watch(struct tree *tree)
{
	usec_t now = node_now(tree->aodv->node);
	usec_t period = TIME(tree->aodv, next_hop_wait_ms);
	bool busy = now - group_heard_at(tree->group) < TIME(tree->aodv, sender_timeout_ms) ||
		    !tree_has_label(tree);

	for (const struct tree_link *child = tree->children; child; child = child->next)
		busy |= child->asks > 0;
	if (!busy)
		period *= IDLE_WAITS;
	/* All trees keep the same beat, so that many groups cost one wake-up. */
	timer_start_by(&tree->watch,
		       now + period - (now - node_started_at(tree->aodv->node)) % period);
}

usec_t connectivity_hello_timeout(const struct aodv *aodv, const struct hop *hop)
{
	return link_stretch(aodv->node, hop,
			    SETTINGS(aodv)->allowed_hello_loss * TIME(aodv, hello_interval_ms)) +
	       TIME(aodv, next_hop_wait_ms);
}

/* How long the upstream may be quiet: less while data flows, or has just now. */
static usec_t patience(const struct tree *tree)
{
	const struct aodv *aodv = tree->aodv;
	usec_t heard_at = group_heard_at(tree->group);
	usec_t idle = SETTINGS(aodv)->allowed_hello_loss * TIME(aodv, hello_interval_ms);
	bool flows = heard_at && node_now(aodv->node) - heard_at <= idle;

	/* Hellos and link reports each come once in an interval, so both are missed in one and a
	 * bit. */
	return link_stretch(aodv->node, &tree->upstream.hop,
			    flows ? TIME(aodv, retransmit_time_ms)
				  : idle / 2 + TIME(aodv, next_hop_wait_ms));
}

/* The nodes of a branch with no root try at different times: each has this chance at a beat. */
static bool is_turn_to_break(struct tree *tree)
{
	return node_random(tree->aodv->node, 4) == 0;
}

static void watch_upstream(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;
	struct hop upstream = tree->upstream.hop;
	usec_t now = node_now(aodv->node);

	link_watch(&aodv->tester, &upstream, patience(tree));
	if (graft_is_pending(tree))
		return;
	/* If the branch had a root, that node's search would have ended. */
	if (!tree_is_attached(tree) && now - tree->detached_at > search_duration(aodv) &&
	    is_turn_to_break(tree)) {
		mend_break_loop(tree);
	} else if (now - tree->upstream.confirmed_at >
		   connectivity_hello_timeout(aodv, &upstream)) {
		graft_start(tree, &upstream, false);
	} else if (tree_is_attached(tree)) {
		advert_follow(tree, &tree->above);
		improve_when_due(tree);
	}
}

static void watch_child(struct tree *tree, struct tree_link *child)
{
	struct aodv *aodv = tree->aodv;
	struct hop hop = child->hop;

	link_watch(&aodv->tester, &hop, TIME_NEVER);
	if (node_now(aodv->node) - child->confirmed_at <= connectivity_hello_timeout(aodv, &hop))
		return;
	if (!child->pending &&
	    child->asks < link_tries(aodv->node, &hop, SETTINGS(aodv)->next_hop_tries)) {
		child->asks++;
		advert_send(tree, &hop, ADVERT_ASKS);
		child->confirmed_at +=
			link_patience(aodv->node, &hop, TIME(aodv, next_hop_wait_ms));
		return;
	}
	/* A child that may still hear this node should learn that it is cut off. */
	if (link_is_confirmed(aodv->node, &hop, child->confirmed_at))
		tree_send_mact(aodv, &tree->group->addr, &hop, MACT_PRUNE);
	mend_lose_link(tree, &hop);
}

void connectivity_due(struct timer *timer)
{
	struct tree *tree = CONTAINER_OF(timer, struct tree, watch);
	struct tree_link *child, *next;

	LL_FOREACH_SAFE(tree->children, child, next) {
		if (draft_is_plain(tree->aodv, &child->hop))
			draft_watch_child(tree, child);
		else
			watch_child(tree, child);
	}
	if (tree_has_upstream(tree) && draft_is_plain(tree->aodv, &tree->upstream.hop))
		draft_watch_upstream(tree);
	else if (tree_has_upstream(tree))
		watch_upstream(tree);
	tree_settle(tree);
}

/*
 * Only the downstream end of a link mends it. When the data comes from that end, the upstream end
 * is the first to miss it, and calls. One call serves all trees, since it has the link tested.
 */
void connectivity_link_doubted(struct proto *proto, const struct hop *hop)
{
	struct aodv *aodv = proto->state;
	struct tree *tree, *next;
	bool called = false;

	DL_FOREACH_SAFE(aodv->trees, tree, next) {
		if (!called && tree_child(tree, hop))
			called = stream_call(tree->group, hop, CALL_HOPS);
		if (tree_is_upstream(tree, hop)) {
			advert_follow(tree, &tree->above);
			improve_now(tree);
			tree_settle(tree);
		}
	}
}

/* The nodes that still have the stream are below the break, so each tests its upstream link. */
const struct hop *connectivity_called(struct flow *flow)
{
	struct tree *tree = flow->group->state;

	if (!tree || !tree_has_upstream(tree))
		return NULL;
	link_verify(&tree->aodv->tester, &tree->upstream.hop, NULL, 0);
	return &tree->upstream.hop;
}
