/*
 * An attached node keeps looking for a better upstream, and changes before it lets go of the old
 * one. That takes a tree off a link that is fading, and leaves it on a weak link that is the only
 * one. A link in doubt has the worst cost, so the same steps mend a break before it is certain.
 *
 * Comparing with the tree neighbors is free. A way through nodes off the tree takes a search, which
 * is worth its frames only if the present way is dear.
 */
#include "maodv/tree/tree.h"

/*
 * The node just below a poor link searches, and every node below a link in doubt. So does the end
 * of a branch that carries data for it alone, if a poor link or a detour makes that branch dear.
 */
static bool has_dear_way(const struct tree *tree)
{
	struct link_quality own = link_quality(tree->aodv->node, &tree->upstream.hop);
	usec_t heard_at = group_heard_at(tree->group);

	if ((own.measured && own.cost >= COST_POOR) || tree->label.worst >= COST_WORST)
		return true;
	return tree->above.branch >= 2 * COST_PERFECT && !cost_advertised(tree).branch &&
	       heard_at &&
	       node_now(tree->aodv->node) - heard_at < TIME(tree->aodv, sender_timeout_ms);
}

/* A score that has grown by half since the last search is news, and ends the back-off. */
static bool may_search(struct tree *tree, uint32_t score)
{
	struct improvement *improvement = &tree->improvement;
	usec_t interval = TIME(tree->aodv, hello_interval_ms);
	usec_t since = node_now(tree->aodv->node) - improvement->searched_at;

	if (score > improvement->searched_score * 3 / 2)
		improvement->searches = 0;
	if (tree->label.worst >= COST_WORST && !improvement->searches)
		return true;
	if (tree->search.asking)
		return false;
	return since >= (improvement->searches
				 ? interval << MIN(improvement->searches, IMPROVE_DOUBLINGS)
				 : interval / 4);
}

void improve_now(struct tree *tree)
{
	uint32_t score, limit;
	const struct candidate *best;

	if (tree->state != TREE_ATTACHED || graft_is_pending(tree))
		return;
	score = cost_score(tree, &tree->upstream.hop, &tree->above);
	limit = score - MIN(score, MAX(score / 8, COST_SAVED_LEAST));
	/* Any way that passes the same link in doubt would score nearly as much. */
	if (tree->label.worst >= COST_WORST)
		limit = MIN(limit, cost_share_of(&(struct tree_label){.has_cost = true,
								      .cost = COST_WORST}));
	best = candidate_best(tree, tree->label.worst >= COST_WORST ? 0 : ADVERT_RECEIVES);
	if (best && cost_score(tree, &best->hop, &best->label) < limit) {
		graft_start(tree, &best->hop, false);
	} else if (has_dear_way(tree) && may_search(tree, score)) {
		tree->improvement.searched_at = node_now(tree->aodv->node);
		tree->improvement.searched_score = score;
		tree->improvement.searches++;
		search_for_better(tree, limit);
	}
}

void improve_when_due(struct tree *tree)
{
	struct node *node = tree->aodv->node;
	usec_t interval = TIME(tree->aodv, hello_interval_ms);

	if (node_now(node) < tree->improvement.due_at ||
	    (!SETTINGS(tree->aodv)->improve_tree && tree->label.worst < COST_WORST))
		return;
	/* Neighbors that moved at the same moment would each judge by what is no longer so. */
	tree->improvement.due_at = node_now(node) + interval / 2 + node_jitter(node, interval);
	improve_now(tree);
}
