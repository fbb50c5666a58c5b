#include <stdlib.h>

#include "common/config/policy.h"
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/repair/private.h"

usec_t repair_time(const struct flow *flow)
{
	const struct group *group = flow->group;
	uint32_t most_ms = group->node->config->duplicate_hold_ms / 2;

	if (group->node->now < flow->repair->too_fast_until)
		return 0;
	return group->proto->strategy->repaired ? MSEC(MIN(group->rule->repair_ms, most_ms)) : 0;
}

static bool is_for_listeners(const struct flow *flow)
{
	return flow->entry.deliver || flow->entry.lans;
}

uint32_t repair_hop_bit(const struct flow *flow, const struct hop *hop)
{
	struct flow_hop next;

	return link_flow_hop(flow->group->node, hop, &next) ? flow_hop_bit(&flow->entry, &next) : 0;
}

bool repair_wants_from(const struct flow *flow, const struct hop *holder)
{
	const struct neighbor *neighbor = neighbor_find(flow->group->node, holder);
	const struct flow_entry *entry = &flow->entry;
	uint32_t behind = repair_hop_bit(flow, holder);

	if (!flow->repair->horizon || !neighbor)
		return false;
	if (is_for_listeners(flow))
		return true;
	/* Among many relays, the neighbors have had other chances. Those that are members will ask.
	 */
	if (flow_is_crowded(flow))
		return false;
	if (entry->relay_from == RELAY_FROM_SELECTORS && neighbor->declined)
		return false;
	if (entry->relay_from == RELAY_FROM_LISTED && !behind)
		return false;
	return flow->repair->passes_on || flow->repair->next_hops & ~behind;
}

static void follow_need(struct flow *flow, const struct route *route,
			const struct flow_entry *before)
{
	struct flow_repair *state = flow->repair;
	const struct node *node = flow->group->node;
	bool listens = is_for_listeners(flow);
	usec_t since = node->now;

	if (flow->local || !flow->entry.cached || !(listens || state->offers)) {
		state->horizon = 0;
		return;
	}
	/* A flow that has only now been heard of was needed for as long as its group has been. */
	if (flow->created_at == node->now && (listens || route->since))
		since = MAX(listens ? flow->group->joined_at : route->since, node->started_at);
	if (!state->horizon || (listens && !before->deliver && !before->lans))
		state->horizon = since;
	state->horizon = MAX(state->horizon, listens ? flow->group->joined_at : 0);
}

void repair_add_flow(struct flow *flow)
{
	struct node *node = flow->group->node;

	flow->repair = mem_zalloc(sizeof(*flow->repair));
	node->repair->flows[flow->stats - node->tables->stats] = flow;
}

void repair_follow_route(struct flow *flow, const struct route *route,
			 const struct flow_entry *before)
{
	struct repair *repair = flow->group->node->repair;
	const struct flow_entry *entry = &flow->entry;
	struct flow_repair *state = flow->repair;
	uint32_t fresh = 0, unpolled = 0;

	flow->entry.cached = repair_time(flow) > 0;
	state->passes_on = (route->broadcast | route->overflow) != 0;
	state->next_hops = 0;
	for (uint32_t i = 0; i < entry->hop_count; i++) {
		uint32_t earlier_bit = flow_hop_bit(before, &entry->hops[i]);

		state->next_hops |= (entry->hops[i].flags != 0) << i;
		fresh |= (uint32_t)!earlier_bit << i;
		unpolled |= (uint32_t)((state->poll_hops & earlier_bit) != 0) << i;
	}
	state->poll_hops = (uint8_t)unpolled;
	/* On a shared tree, a leaf's only next hop is the one that brings the flow. */
	state->offers =
		entry->cached &&
		(state->passes_on ||
		 (state->next_hops && (flow->local || !route->two_way || entry->hop_count > 1)));
	if (state->offers)
		summary_weigh(flow, route);
	follow_need(flow, route, before);
	if (fresh && state->horizon) {
		state->poll_hops = (uint8_t)fresh;
		poll_schedule(flow);
	}
	if (entry->cached && (state->offers || state->horizon) && !repair->tick.running) {
		repair->read_at = repair->node->now;
		timer_start_at(&repair->tick, repair->node->now + REPAIR_TICK);
	}
}

/* A flow whose every datagram has been lost is known only from a neighbor's word. */
struct flow *repair_find_flow(struct repair *repair, const struct flow_key *key,
			      uint32_t *new_flows)
{
	struct node *node = repair->node;
	struct flow *flow = flow_find(node, key);
	const struct rule *rule = flow ? NULL : policy_lookup(node->config, &key->group);

	if (!(*new_flows && rule && rule->repair_ms && rule->strategy->repaired &&
	      !node_owns(node, &key->source)))
		return flow;
	--*new_flows;
	return flow_obtain(node, key, false);
}

void repair_forget_flow(struct flow *flow)
{
	struct repair *repair = flow->group->node->repair;

	kept_update(repair);
	wants_forget(repair, flow);
	repair->flows[flow->stats - repair->node->tables->stats] = NULL;
	for (uint32_t i = 0; repair->kept && i < repair->size; i++)
		if (repair->kept[i].flow == flow)
			repair->kept[i].flow = NULL;
	free(flow->repair);
}

static void tick(struct timer *timer)
{
	struct repair *repair = CONTAINER_OF(timer, struct repair, tick);
	struct node *node = repair->node;

	kept_update(repair);
	if (repair->overrun)
		kept_shut_out_fast_flows(repair);
	repair->overrun = false;
	poll_send_due(repair);
	summary_send_if_due(repair, REPAIR_TICK);
	for (const struct flow *flow = node->flows; flow; flow = flow->hh.next)
		if (flow->repair->offers || flow->repair->horizon) {
			timer_start_by(timer, node->now + REPAIR_TICK -
						      node_jitter(node, REPAIR_TICK / 4));
			break;
		}
}

static void receive(void *context, const struct rfc5444_message *message,
		    const struct message *packet)
{
	struct repair *repair = context;
	struct reader value;

	if (mux_neighbor_value(message, NEIGHBOR_TLV_SUMMARY, &value))
		summary_receive(repair, &packet->from, value);
	else if (mux_neighbor_value(message, NEIGHBOR_TLV_REQUEST, &value))
		resend_requested(repair, &packet->from, value);
	else if (mux_neighbor_value(message, NEIGHBOR_TLV_POLL, &value))
		poll_receive(repair, &packet->from, value);
}

void repair_start(struct node *node)
{
	struct repair *repair = mem_zalloc(sizeof(*repair));

	node->repair = repair;
	repair->node = node;
	repair->flows = mem_zalloc(node->config->limits.flows * sizeof(struct flow *));
	repair->size = node->tables->state->cache_records;
	repair->cursor = packet_cache_end(node);
	repair->known_since = node->now;
	timer_init(&repair->tick, &node->timers, tick);
	timer_init(&repair->request, &node->timers, request_due);
	repair->messages =
		(struct mux_user){.type = MESSAGE_NEIGHBOR, .receive = receive, .context = repair};
	mux_listen(node, &repair->messages);
}

void repair_stop(struct node *node)
{
	struct repair *repair = node->repair;

	mux_unlisten(node, &repair->messages);
	timer_stop(&repair->tick);
	timer_stop(&repair->request);
	free((void *)repair->flows);
	free(repair->kept);
	free(repair->chains);
	free(repair);
}

uint64_t repair_count(const struct flow *flow)
{
	return flow->repair->repaired;
}

void repair_describe(const struct flow *flow, json_object *row)
{
	show_number(row, "asked", (int64_t)flow->repair->asked);
	show_number(row, "resent", (int64_t)flow->repair->resent);
	show_number(row, "repaired", (int64_t)flow->repair->repaired);
	show_number(row, "given_up", (int64_t)flow->repair->given_up);
}
