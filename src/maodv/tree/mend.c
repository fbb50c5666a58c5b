/*
 * Section 9.8, "Repairing a Broken Link", and section 9.9, tree partitions.
 *
 * The node downstream of the break first tries tree neighbors that cannot be below it,
 * and then the first ring with the Group Rebuild extension. If that fails it tells its branch that
 * it is detached. From then on no node of the branch answers a request, so any attached node is a
 * safe upstream, and a way that leads through the branch itself can be used too.
 */
#include <utlist.h>

#include "maodv/tree/tree.h"

void mend_lose_upstream(struct tree *tree)
{
	if (graft_is_to(tree, &tree->upstream.hop))
		timer_stop(&tree->graft.timer);
	tree_handle(tree, EVENT_UPSTREAM_LOST, NULL);
	aodv_count(tree->aodv, COUNT_MENDS);
	log_event(tree->aodv->node, "upstream_lost", &tree->group->addr, "repairing the link to %s",
		  addr_text(&tree->upstream.hop.addr).text);
}

void mend_lose_link(struct tree *tree, const struct hop *hop)
{
	struct tree_link *child = tree_child(tree, hop);

	candidate_forget(tree, hop);
	/* The branch may come back through this node, which therefore waits before it prunes. */
	if (child && child->receives && !child->pending)
		tree->linger_until =
			node_now(tree->aodv->node) + TIME(tree->aodv, prune_timeout_ms);
	if (child)
		tree_remove_child(tree, child);
	else if (graft_is_to(tree, hop))
		graft_failed(tree);
	else if (tree_is_upstream(tree, hop))
		mend_lose_upstream(tree);
}

void mend_break_loop(struct tree *tree)
{
	aodv_count(tree->aodv, COUNT_LOOPS);
	tree_send_mact(tree->aodv, &tree->group->addr, &tree->upstream.hop, MACT_PRUNE);
	candidate_forget(tree, &tree->upstream.hop);
	mend_lose_upstream(tree);
	tree_handle(tree, EVENT_LOOP_FOUND, NULL);
	/* A distance that has grown around the loop would let the same nodes answer again. */
	tree->last_hops = 0;
}

static void hand_over(struct tree *tree, struct tree_link *child)
{
	struct hop heir = child->hop;

	tree_handle(tree, EVENT_HEIR_FOUND, NULL);
	tree_remove_child(tree, child);
	if (tree_need(tree) == NEED_NOTHING)
		tree_send_mact(tree->aodv, &tree->group->addr, &heir, MACT_PRUNE | MACT_LEADER);
	else
		graft_start(tree, &heir, true);
}

void partition_elect(struct tree *tree)
{
	struct tree_link *child;

	if (tree->group->listeners) {
		group_hello_lead(tree, EVENT_ELECTED);
		return;
	}
	LL_FOREACH(tree->children, child) {
		if (child->receives && !child->pending) {
			hand_over(tree, child);
			return;
		}
	}
	prune_children(tree, true);
	search_rest(tree);
}
