/* The states of a tree, the table of what each event does in them, and the one function that
 * follows it. */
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
	[TREE_MENDING] = {"mending", .has_label = true},
	[TREE_REJOINING] = {"rejoining"},
};

#define IN(state) (1U << TREE_##state)
#define ANY (~0U)

/* An event that has no row for the present state is not heeded. */
static const struct transition {
	enum tree_event event;
	unsigned from;
	enum tree_state to;
	const char *cause;
} transitions[] = {
	{EVENT_UPSTREAM_LEADS, ~IN(LEADING), TREE_ATTACHED, "the upstream has a way"},
	{EVENT_UPSTREAM_DETACHED, IN(ATTACHED) | IN(ORPHANED), TREE_ORPHANED,
	 "the upstream has no way"},
	{EVENT_UPSTREAM_LOST, IN(ATTACHED), TREE_MENDING, "the upstream is lost"},
	{EVENT_UPSTREAM_LOST, IN(ORPHANED), TREE_REJOINING, "the upstream is lost"},
	{EVENT_UPSTREAM_TURNED, IN(ATTACHED) | IN(ORPHANED), TREE_JOINING, "the link has turned"},
	{EVENT_RING_FAILED, IN(MENDING), TREE_REJOINING, "no way is near"},
	{EVENT_LOOP_FOUND, ~IN(LEADING), TREE_REJOINING, "the branch has no root"},
	{EVENT_ELECTED, ~IN(LEADING), TREE_LEADING, "there is no leader"},
	{EVENT_HEIR_FOUND, ANY, TREE_JOINING, "a member below is to lead"},
	{EVENT_NO_MEMBER, ANY, TREE_RESTING, "there is no member"},
	{EVENT_MEMBER_ASKS, IN(JOINING) | IN(RESTING) | IN(REJOINING), TREE_LEADING,
	 "a first member asks"},
	{EVENT_MEMBER_JOINS, IN(RESTING), TREE_LEADING, "this node is the first member"},
	{EVENT_LEADER_HEARD, IN(RESTING), TREE_JOINING, "a leader is heard"},
	{EVENT_WAIT_ENDED, IN(RESTING) | IN(MERGING), TREE_JOINING, "the wait has ended"},
	{EVENT_MERGE_AGREED, IN(LEADING), TREE_MERGING, "another leader agrees"},
	{EVENT_ADDRESS_LOST, IN(LEADING), TREE_JOINING, "the leader's address is gone"},
};

static const struct transition *transition_of(const struct tree *tree, enum tree_event event)
{
	for (size_t i = 0; i < ARRAY_SIZE(transitions); i++)
		if (transitions[i].event == event && transitions[i].from >> tree->state & 1)
			return &transitions[i];
	return NULL;
}

bool tree_heeds(const struct tree *tree, enum tree_event event)
{
	return transition_of(tree, event);
}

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

bool tree_is_mending(const struct tree *tree)
{
	return tree->state == TREE_MENDING || tree->state == TREE_REJOINING;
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

static void enter(struct tree *tree, const struct transition *row, const struct tree_label *label)
{
	enum tree_state state = row->to;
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
		log_message(node, LEVEL_DEBUG, "%s: the tree goes from %s to %s, as %s",
			    addr_text(&tree->group->addr).text, states[tree->state].name,
			    states[state].name, row->cause);
		stop_timers_of_state(tree);
	}
	tree->state = state;
	tree->label = next;
}

bool tree_handle(struct tree *tree, enum tree_event event, const struct tree_label *label)
{
	const struct transition *row = transition_of(tree, event);

	if (row)
		enter(tree, row, label);
	return row;
}
