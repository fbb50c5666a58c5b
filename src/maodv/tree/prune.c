/* Section 9.7, multicast tree pruning. A prune ends whatever link the two nodes have. */
#include "maodv/tree/tree.h"

void prune_child(struct tree *tree, struct tree_link *child)
{
	tree_send_mact(tree->aodv, &tree->group->addr, &child->hop, MACT_PRUNE);
	tree_remove_child(tree, child);
}

void prune_receive(struct tree *tree, const struct aodv_message *mact, const struct hop *from)
{
	struct tree_link *child = tree_child(tree, from);

	candidate_forget(tree, from);
	if (child) {
		tree_remove_child(tree, child);
	} else if (tree_is_upstream(tree, from) && mact->flags & MACT_LEADER) {
		/* The leader has left, so there is none to search for. */
		timer_stop(&tree->graft.timer);
		partition_elect(tree);
	} else if (graft_is_to(tree, from)) {
		graft_failed(tree);
	} else if (tree_is_upstream(tree, from)) {
		mend_lose_upstream(tree);
	}
	tree_settle(tree);
}

/*
 * The G flag passes on the leadership. One child with a member below it gets the flag, and the
 * others will find its tree. If there is no such child, all get it, and so none searches in vain.
 */
void prune_children(struct tree *tree, bool is_root)
{
	const struct tree_link *heir = tree->children;

	while (heir && !(heir->receives && !heir->pending))
		heir = heir->next;
	for (const struct tree_link *child = tree->children; child; child = child->next) {
		bool inherits = is_root && !child->pending && (!heir || child == heir);

		tree_send_mact(tree->aodv, &tree->group->addr, &child->hop,
			       MACT_PRUNE | (inherits ? MACT_LEADER : 0));
	}
	while (tree->children)
		tree_remove_child(tree, tree->children);
}

void prune_self(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;
	const struct addr *group = &tree->group->addr;

	if (tree_has_upstream(tree)) {
		tree_send_mact(aodv, group, &tree->upstream.hop, MACT_PRUNE);
		log_event(aodv->node, "tree_left", group, "pruned from %s",
			  addr_text(&tree->upstream.hop.addr).text);
	}
	if (graft_is_pending(tree) && !tree_is_upstream(tree, &tree->graft.to))
		tree_send_mact(aodv, group, &tree->graft.to,
			       MACT_PRUNE | (tree->graft.hands_over ? MACT_LEADER : 0));
	prune_children(tree, tree_is_leader(tree));
	tree_free(tree);
}
