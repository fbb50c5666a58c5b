/*
 * What a way to the leader costs, and which ways are safe.
 *
 * Score. A branch is scored by the cost of the links that it needs for itself, plus a part of the
 * cost of the way that it shares with others. The first keeps the tree small, and the second short.
 *
 * Rank. Costs rise and fall, so a node below may advertise less than this node's cost has become.
 * Loops are therefore kept out by rank, as by Babel's feasibility distance (RFC 8966 section 3.5).
 * The invariant: a node's upstream has a newer sequence number, or the same and a lower rank. No
 * cycle can hold it on every link. It is kept in three ways.
 * - With each new sequence number, a node takes its cost as its rank, or at least one more than its
 *   upstream's rank. Until the next number, the rank stays.
 * - A node with children takes only an upstream that satisfies the invariant. That is checked again
 *   on the answer to the graft, which carries the upstream's label as it is then.
 * - A node with no children has nobody below, and may raise its rank to take any upstream.
 * A node that detaches gives up its rank, and waits hold_down_ms for its branch to learn of that. A
 * loop that lost messages still close makes the hop counts grow, and advert_follow() breaks it.
 *
 * Nodes of version 1 advertise neither cost nor rank. Below one, the hop count serves as both.
 */
#include "maodv/tree/tree.h"

static uint32_t path_cost(const struct tree_label *label)
{
	return label->has_cost ? label->cost : label->hops * COST_CAUTIOUS;
}

static uint32_t hop_cost(const struct tree *tree, const struct hop *hop)
{
	return link_is_doubted(tree->aodv->node, hop) ? COST_WORST
						      : link_cost(tree->aodv->node, hop);
}

struct tree_label cost_label_below(const struct tree *tree, const struct tree_label *above)
{
	const struct tree_label *own = &tree->label;
	uint32_t cost = hop_cost(tree, &tree->upstream.hop);
	struct tree_label label = *above;
	bool goes_on = tree_has_label(tree) && addr_equal(&above->leader, &own->leader);
	int32_t behind = serial_diff(own->sequence, above->sequence, 32);

	label.hops++;
	label.cost = cost_add(path_cost(above), cost);
	label.worst = (uint16_t)MAX(above->worst, cost);
	label.branch = cost_add(above->branch, cost);
	if (goes_on && behind > 0 && behind < STALE_SEQUENCES) {
		label.sequence = own->sequence;
		label.rank = own->rank;
		return label;
	}
	if (goes_on && behind == 0)
		label.rank = own->rank;
	else
		/* A child that is waiting may need a rank below its own. */
		label.rank = !goes_on && tree->children ? 0 : label.cost;
	label.rank = MAX(label.rank, cost_add(above->rank, 1));
	return label;
}

bool cost_is_feasible(const struct tree *tree, const struct tree_label *theirs)
{
	const struct tree_label *own = &tree->label;
	int32_t newer = serial_diff(theirs->sequence, own->sequence, 32);

	if (!tree_has_label(tree))
		return node_now(tree->aodv->node) - tree->detached_at >=
		       TIME(tree->aodv, hold_down_ms);
	if (!addr_equal(&theirs->leader, &own->leader))
		return false;
	if (newer > 0 || !tree->children)
		return true;
	if (theirs->has_cost && own->has_cost)
		return newer == 0 && theirs->rank < own->rank;
	/*
	 * Hops stand in for ranks. A node below this one has at least one hop more, or two more
	 * than the upstream, which is the one to match while it lasts. The hops of a label that is
	 * over one sequence number behind may be from before it came below.
	 */
	return newer >= -1 && theirs->hops + tree_has_upstream(tree) <= own->hops;
}

/* Each node that relayed the request will take a rank one above its upstream's. */
bool cost_is_feasible_for(const struct tree *tree, const struct aodv_message *request)
{
	const struct tree_label *own = &tree->label;
	int32_t newer = serial_diff(own->sequence, request->destination_sequence, 32);

	/* The draft has no U flag. A node that knows no sequence number asks for 0. */
	if (request->flags & RREQ_UNKNOWN_SEQUENCE ||
	    (!request->destination_sequence && !request->has_rebuild))
		return true;
	/* Plain nodes take new numbers from off the tree, so those prove nothing. */
	if (newer > 0)
		return request->cost.rank || !request->has_rebuild ||
		       own->hops <= request->leader_hops ||
		       !draft_is_near(tree->aodv, &tree->group->addr);
	if (newer < 0)
		return false;
	if (request->cost.present && request->cost.rank && own->has_cost)
		return own->rank + request->hop_count < request->cost.rank;
	return !tree->search.asking && (!request->has_rebuild || own->hops <= request->leader_hops);
}

uint32_t cost_share_of(const struct tree_label *label)
{
	return path_cost(label) * SHARED_PART / 16;
}

uint32_t cost_score(const struct tree *tree, const struct hop *hop, const struct tree_label *label)
{
	uint32_t own_branch = tree_is_upstream(tree, hop) ? label->branch : 0;
	uint32_t cost = hop_cost(tree, hop);

	/* A link that carries no data yet is known from few frames, and may have been lucky. */
	if (!tree_is_upstream(tree, hop))
		cost += (cost - COST_PERFECT) / 2;
	return cost + cost_share_of(label) + own_branch * (16 - SHARED_PART) / 16;
}

struct tree_label cost_advertised(const struct tree *tree)
{
	struct tree_label label = tree->label;

	if (tree->group->listeners || !tree->children || tree->children->next ||
	    tree_has_sender(tree))
		label.branch = 0;
	return label;
}
