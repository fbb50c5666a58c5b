/*
 * Turns a strategy's route, which names neighbors, into the data path's entry, which names
 * frames. Wi-Fi retries a unicast frame but not a group-addressed one (RFC 9119), so a few next
 * hops each get their own (RFC 6085), and many share one.
 */
#include "common/forward/flow.h"

#include "common/forward/private.h"
#include "common/node/group.h"
#include "common/node/membership.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

void route_add_hop(struct route *route, const struct hop *hop, bool receives)
{
	for (size_t i = 0; i < route->hop_count; i++)
		if (hop_equal(&route->hops[i].hop, hop)) {
			route->hops[i].receives |= receives;
			return;
		}
	if (route->hop_count == FLOW_HOPS_MAX)
		route->overflow |= IFACE_BIT(hop->iface);
	else
		route->hops[route->hop_count++] = (struct route_hop){*hop, receives};
}

static bool suits_unicast(const struct flow *flow, const struct route *route, uint8_t iface)
{
	const struct node *node = flow->group->node;
	/* A packet never goes back to the hop that brought it. */
	bool one_brings_it = !flow->local && route->two_way;
	size_t frames = 0;

	for (size_t i = 0; i < route->hop_count; i++) {
		if (!route->hops[i].receives)
			one_brings_it = false;
		else if (route->hops[i].hop.iface == iface)
			frames++;
	}
	return node->ifaces[iface].link.has_mac && node->config->unicast_frames &&
	       frames <= node->config->unicast_frames + one_brings_it;
}

static void compile_hops(const struct flow *flow, const struct route *route,
			 struct flow_entry *entry)
{
	const struct node *node = flow->group->node;
	uint32_t mesh = iface_set(node, ROLE_MESH);

	entry->broadcast = (route->broadcast | route->overflow) & mesh;
	for (size_t i = 0; i < route->hop_count; i++)
		if (route->hops[i].receives && !neighbor_find(node, &route->hops[i].hop))
			entry->broadcast |= IFACE_BIT(route->hops[i].hop.iface) & mesh;
	for (size_t i = 0; i < route->hop_count; i++) {
		const struct neighbor *neighbor = neighbor_find(node, &route->hops[i].hop);
		struct flow_hop hop = {.iface = route->hops[i].hop.iface};

		if (!neighbor)
			continue;
		hop.mac = neighbor->mac;
		if (route->hops[i].receives && !(entry->broadcast & IFACE_BIT(hop.iface)))
			hop.flags =
				suits_unicast(flow, route, hop.iface) ? HOP_UNICAST : HOP_BROADCAST;
		entry->hops[entry->hop_count++] = hop;
	}
}

void route_compile(const struct flow *flow, const struct route *route, struct flow_entry *entry)
{
	const struct group *group = flow->group;
	bool list_incomplete = route->relay_from == RELAY_FROM_LISTED && route->overflow;

	*entry = (struct flow_entry){
		.stats = (uint32_t)(flow->stats - group->node->tables->stats),
		.deliver = membership_programs(group, &flow->key.source),
		.lans = membership_lans(group, &flow->key.source),
		.rate_limit_kbps = group->rule->rate_limit_kbps,
		.action = route->kind == ROUTE_RELAY ? FLOW_FORWARD : FLOW_ASK,
		.relay_from = list_incomplete ? RELAY_FROM_ANY : route->relay_from,
		.local = flow->local,
		.min_ttl = (uint8_t)group->rule->min_ttl,
	};
	if (route->kind == ROUTE_RELAY)
		compile_hops(flow, route, entry);
}
