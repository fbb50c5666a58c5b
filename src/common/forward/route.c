/* Turns a strategy's route, which names neighbors, into the data path's entry, which names frames.
 */
#include "common/forward/flow.h"

#include "common/forward/private.h"
#include "common/link/private.h"
#include "common/node/group.h"
#include "common/node/membership.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/repair/private.h"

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

static void compile_hops(const struct flow *flow, const struct route *route,
			 struct flow_entry *entry)
{
	const struct node *node = flow->group->node;
	uint32_t mesh = iface_set(node, ROLE_MESH), used = 0;
	const struct route_hop *hops[FLOW_HOPS_MAX];

	entry->broadcast = (route->broadcast | route->overflow) & mesh;
	for (const struct route_hop *hop = route->hops; hop < route->hops + route->hop_count;
	     hop++) {
		const struct link *link = link_of(node, &hop->hop);

		if (link) {
			hops[entry->hop_count] = hop;
			entry->hops[entry->hop_count++] = link_flow_hop(node, link);
			used |= IFACE_BIT(hop->hop.iface);
		} else if (hop->receives) {
			entry->broadcast |= IFACE_BIT(hop->hop.iface) & mesh;
		}
	}
	FOR_EACH_IFACE(slot, used)
		frames_choose(flow, route, hops, slot, entry);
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
		.cached = repair_time(flow) > 0,
		.min_ttl = (uint8_t)group->rule->min_ttl,
	};
	if (route->kind == ROUTE_RELAY)
		compile_hops(flow, route, entry);
}
