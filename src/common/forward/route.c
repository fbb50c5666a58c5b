/* Turns a strategy's route, which names neighbors, into the data path's entry, which names frames.
 */
#include "common/forward/flow.h"

#include "common/forward/private.h"
#include "common/link/link.h"
#include "common/node/group.h"
#include "common/node/membership.h"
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

uint32_t flow_hop_bit(const struct flow_entry *entry, const struct flow_hop *hop)
{
	for (uint32_t i = 0; i < entry->hop_count; i++)
		if (entry->hops[i].iface == hop->iface && mac_equal(&entry->hops[i].mac, &hop->mac))
			return 1U << i;
	return 0;
}

static void compile_hops(const struct flow *flow, const struct route *route,
			 struct flow_entry *entry)
{
	const struct node *node = flow->group->node;
	uint32_t mesh = iface_set(node, ROLE_MESH), used = 0;
	const struct route_hop *hops[FLOW_HOPS_MAX];

	entry->broadcast = (route->broadcast | route->overflow) & mesh;
	for (const struct route_hop *hop = route->hops; hop < route->hops + route->hop_count;
	     hop++) {
		if (link_flow_hop(node, &hop->hop, &entry->hops[entry->hop_count])) {
			hops[entry->hop_count++] = hop;
			used |= IFACE_BIT(hop->hop.iface);
		} else if (hop->receives) {
			entry->broadcast |= IFACE_BIT(hop->hop.iface) & mesh;
		}
	}
	FOR_EACH_IFACE(slot, used)
		frames_choose(flow, hops, slot, entry);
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
