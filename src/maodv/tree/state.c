/* The states of a tree, and the one function that changes them. */
#include "maodv/tree/tree.h"

static const struct {
	const char *name;
	bool has_upstream;
	bool has_label;
} states[] = {
	[TREE_JOINING] = {"joining"},
	[TREE_RESTING] = {"resting"},
	[TREE_LEADING] = {"leading", .has_label = true},
	[TREE_MERGING] = {"merging"},
	[TREE_ATTACHED] = {"attached", .has_upstream = true, .has_label = true},
	[TREE_ORPHANED] = {"orphaned", .has_upstream = true},
	[TREE_REPAIRING] = {"repairing", .has_label = true},
	[TREE_REJOINING] = {"rejoining"},
};

bool tree_is_leader(const struct tree *tree)
{
	return tree->state == TREE_LEADING;
}

bool tree_has_upstream(const struct tree *tree)
{
	return states[tree->state].has_upstream;
}

bool tree_has_label(const struct tree *tree)
{
	return states[tree->state].has_label;
}

bool tree_is_attached(const struct tree *tree)
{
	return tree->state == TREE_LEADING || tree->state == TREE_ATTACHED;
}

bool tree_is_repairing(const struct tree *tree)
{
	return tree->state == TREE_REPAIRING || tree->state == TREE_REJOINING;
}

static void stop_timers_of_state(struct tree *tree)
{
	if (tree->state == TREE_LEADING)
		timer_stop(&tree->group_hello);
	if (tree->state == TREE_LEADING || tree->state == TREE_MERGING)
		timer_stop(&tree->merge.timer);
	if (tree->state == TREE_RESTING)
		timer_stop(&tree->search.timer);
}

void tree_enter(struct tree *tree, enum tree_state state, const struct tree_label *label)
{
	struct node *node = tree->aodv->node;
	struct tree_label next = label ? *label : tree->label;
	bool turned = states[state].has_label != tree_has_label(tree);
	bool moved;

	if (!states[state].has_label)
		next.hops = HOPS_DETACHED;
	moved = next.hops != tree->label.hops || !addr_equal(&next.leader, &tree->label.leader) ||
		(next.worst >= COST_WORST) != (tree->label.worst >= COST_WORST) ||
		(next.sequence == tree->label.sequence && next.rank > tree->label.rank);
	if (turned && !states[state].has_label) {
		tree->detached_at = node_now(node);
		tree->last_hops = tree->label.hops;
	}
	if (addr_is_set(&tree->label.leader) && (turned || (moved && tree->children)))
		timer_start_by(&tree->announce,
			       node_now(node) + node_jitter(node, TIME(tree->aodv, jitter_ms)));
	if (state != tree->state) {
		log_message(node, LEVEL_DEBUG, "%s: the tree goes from %s to %s",
			    addr_text(&tree->group->addr).text, states[tree->state].name,
			    states[state].name);
		stop_timers_of_state(tree);
	}
	tree->state = state;
	tree->label = next;
}
