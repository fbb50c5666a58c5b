/* Section 9.1: a datagram goes to every next hop on the tree but the one that it came from. */
#include "maodv/tree/tree.h"

/* Returns how many of the tree's links carry data away from this node. */
static size_t add_links(const struct tree *tree, struct route *route)
{
	size_t receivers = tree_has_upstream(tree);

	if (tree_has_upstream(tree))
		route_add_hop(route, &tree->upstream.hop, true);
	for (const struct tree_link *child = tree->children; child; child = child->next) {
		if (!child->pending) {
			route_add_hop(route, &child->hop, child->receives);
			receivers += child->receives;
		}
	}
	return receivers;
}

/* While the link to the upstream is lost or in doubt, tree nodes that overhear may bridge it. */
static bool is_adrift(const struct tree *tree)
{
	return tree_is_repairing(tree) ||
	       (tree_has_upstream(tree) && link_is_doubted(tree->aodv->node, &tree->upstream.hop));
}

/* A member that leads, and a sender whose search has failed, know that nobody else listens. */
static bool is_alone(const struct tree *tree)
{
	return (tree_is_leader(tree) && tree->group->listeners) || tree->search.failures;
}

void tree_route(const struct flow *flow, struct route *route)
{
	const struct tree *tree = flow->group->state;
	size_t receivers = tree ? add_links(tree, route) : 0;

	route->two_way = true;
	route->since = tree ? tree->created_at : 0;
	if (tree && is_adrift(tree))
		route->broadcast = candidate_ifaces(tree);
	/* A leaf must not send back up what it overheard. */
	route->relay_from = receivers > 1 || route->broadcast ? RELAY_FROM_ANY : RELAY_FROM_LISTED;
	if (flow->local && !receivers && !route->broadcast && !(tree && is_alone(tree)))
		route->kind = ROUTE_WAIT;
}
