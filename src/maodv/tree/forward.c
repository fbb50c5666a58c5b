/* Section 9.1: a datagram goes to every next hop on the tree but the one that it came from. */
#include "maodv/tree/tree.h"

/*
 * On a restless tree, nodes that only overhear a frame bridge its broken links. Frames are then
 * addressed to the group, and while traffic is light even leaves repeat them.
 */
static void add_overhearers(const struct tree *tree, const struct flow *flow, struct route *route)
{
	if (!tree_is_restless(tree) || tree_need(tree) != NEED_TO_RECEIVE)
		return;
	if (tree->traffic.kbps < SETTINGS(tree->aodv)->spare_relay_kbps)
		route->relay_from = RELAY_FROM_ANY;
	if (route->relay_from == RELAY_FROM_ANY || flow->local)
		route->broadcast = candidate_ifaces(tree);
}

void tree_route(const struct flow *flow, struct route *route)
{
	const struct tree *tree = flow->group->state;
	size_t receivers = 0;

	if (tree && tree_has_upstream(tree)) {
		route_add_hop(route, &tree->upstream.hop, true);
		receivers++;
	}
	for (const struct tree_link *child = tree ? tree->children : NULL; child;
	     child = child->next) {
		if (!child->pending) {
			route_add_hop(route, &child->hop, child->receives);
			receivers += child->receives;
		}
	}
	route->two_way = true;
	/* A leaf must not send back up what it overheard. */
	route->relay_from = receivers > 1 ? RELAY_FROM_ANY : RELAY_FROM_LISTED;
	if (tree)
		add_overhearers(tree, flow, route);
	if (flow->local && !receivers && !route->broadcast &&
	    !(tree && (tree_is_leader(tree) || tree->state == TREE_RESTING)))
		route->kind = ROUTE_WAIT;
}
