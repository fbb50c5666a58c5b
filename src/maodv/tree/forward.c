/* Section 9.1: a datagram goes to every next hop on the tree but the one that it came from. */
#include <string.h>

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

/*
 * While the link to its upstream is lost, in doubt or congested, a node relays in group frames,
 * even as a leaf. Tree nodes that overhear it then bridge the link.
 */
static bool is_adrift(const struct tree *tree)
{
	const struct node *node = tree->aodv->node;
	const struct hop *upstream = &tree->upstream.hop;

	return tree_is_mending(tree) ||
	       (tree_has_upstream(tree) &&
		(link_is_doubted(node, upstream) || link_is_congested(node, upstream->iface)));
}

/* A member that leads, and a sender that has had to rest, know that nobody else listens. */
static bool is_alone(const struct tree *tree)
{
	return (tree_is_leader(tree) && tree->group->listeners) || tree->search.failures;
}

void tree_update_route(struct tree *tree)
{
	struct route route;
	size_t receivers;

	memset(&route, 0, sizeof(route));
	receivers = add_links(tree, &route);
	route.two_way = true;
	route.since = tree->created_at;
	if (is_adrift(tree))
		route.broadcast = candidate_ifaces(tree);
	/* A leaf must not send back up what it overheard. */
	route.relay_from = receivers > 1 || route.broadcast ? RELAY_FROM_ANY : RELAY_FROM_LISTED;
	if (!receivers && !route.broadcast && !is_alone(tree))
		route.kind = ROUTE_WAIT;
	/* The padding is zeroed. */
	// NOLINTNEXTLINE(bugprone-suspicious-memory-comparison,cert-exp42-c,cert-flp37-c)
	if (memcmp(&route, &tree->route, sizeof(route)) == 0)
		return;
	memcpy(&tree->route, &route, sizeof(route));
	flows_refresh_group(tree->group);
}

void tree_route(const struct flow *flow, struct route *route)
{
	const struct tree *tree = flow->group->state;

	*route = tree ? tree->route : (struct route){ROUTE_WAIT, .relay_from = RELAY_FROM_LISTED};
	if (!flow->local)
		route->kind = ROUTE_RELAY;
}
