/*
 * Polls carry repair across a break. When a flow gets a new next hop, this node tells that hop
 * since when it has been missing datagrams. The hop lists what it has from that time. If it is new
 * on the flow's way itself, it first needs those datagrams, and polls its other hops in turn.
 */
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/repair/private.h"

/* When the flow's longest pause within its repair time began. The pause may still go on. */
static usec_t pause_began(const struct repair *repair, const struct flow *flow)
{
	usec_t now = repair->node->now;
	usec_t last = now - repair_time(flow), began = last, longest = 0;

	for (uint32_t serial = kept_since(repair, last); serial != repair->newest + 1; serial++) {
		const struct kept *kept = kept_at(repair, serial);

		if (!kept || kept->flow != flow)
			continue;
		if (kept->packet.at - last > longest && last > now - repair_time(flow)) {
			longest = kept->packet.at - last;
			began = last;
		}
		last = kept->packet.at;
	}
	/* An earlier pause that is not much longer than the usual ones shows no loss. */
	if (longest < SEC(3) / MAX(flow_rate(flow), 1))
		longest = 0;
	return now - last >= longest ? last : began;
}

static void schedule(struct flow *flow, usec_t since)
{
	struct node *node = flow->group->node;

	flow->repair->poll_since = MAX(since, flow->repair->horizon);
	flow->repair->polls_left = POLLS_MOST;
	timer_start_by(&node->repair->tick, node->now);
}

void poll_schedule(struct flow *flow)
{
	struct repair *repair = flow->group->node->repair;

	kept_update(repair);
	/* A flow that has only just become needed has missed nothing. */
	if (flow->repair->horizon < repair->node->now && shared_count_read(&flow->stats->packets))
		schedule(flow, pause_began(repair, flow) - AGE_UNIT);
}

/* Polls one neighbor for every flow that is due. */
static void poll_neighbor(struct repair *repair, const struct neighbor *neighbor)
{
	struct node *node = repair->node;
	enum family family = addr_family(&neighbor->hop.addr);
	uint8_t bytes[REPAIR_MESSAGE_MAX];
	struct writer out =
		writer_of(bytes, MIN(sizeof(bytes), mux_neighbor_max_length(node, family)));
	bool once = link_is_reliable(node, &neighbor->hop);

	for (struct flow *flow = node->flows; flow; flow = flow->hh.next) {
		struct flow_repair *state = flow->repair;
		uint32_t bit = state->polls_left ? repair_hop_bit(flow, &neighbor->hop) : 0;

		if (!(state->poll_hops & bit) || addr_family(&flow->key.group) != family ||
		    out.length + 2 * family_addr_size(family) + 1 > out.capacity)
			continue;
		flow_key_write(&out, &flow->key);
		write_u8(&out, (uint8_t)MIN((node->now - state->poll_since) / AGE_UNIT, UINT8_MAX));
		if (once)
			state->poll_hops &= (uint8_t)~bit;
	}
	if (out.length && load_room(repair->node, neighbor->hop.iface)) {
		node->counters[COUNT_REPAIR_POLLS]++;
		mux_tell_neighbor(node, &neighbor->hop, NEIGHBOR_TLV_POLL, &out);
	}
}

void poll_send_due(struct repair *repair)
{
	struct node *node = repair->node;
	bool due = false;

	for (const struct flow *flow = node->flows; flow && !due; flow = flow->hh.next)
		due = flow->repair->polls_left && flow->repair->poll_hops;
	if (!due)
		return;
	for (const struct neighbor *neighbor = node->neighbors; neighbor;
	     neighbor = neighbor->hh.next)
		poll_neighbor(repair, neighbor);
	for (struct flow *flow = node->flows; flow; flow = flow->hh.next)
		flow->repair->polls_left -= flow->repair->polls_left > 0;
}

/* A program here that joined later must not get older datagrams, so its join is the limit. */
static void fetch_for(struct flow *flow, const struct hop *asker, usec_t since)
{
	struct flow_repair *state = flow->repair;

	since = MAX(since, flow->group->listeners ? flow->group->joined_at : 0);
	if (!state->horizon || since + AGE_UNIT >= state->horizon)
		return;
	state->horizon = since;
	state->poll_hops = (uint8_t)~repair_hop_bit(flow, asker);
	schedule(flow, since);
}

void poll_receive(struct repair *repair, const struct hop *from, struct reader value)
{
	struct node *node = repair->node;
	uint32_t first, new_flows = NEW_FLOWS_MAX;
	bool lists = false;

	kept_update(repair);
	if (!budget_spend(repair, &repair->polls, 0, load_room(repair->node, from->iface))) {
		node->counters[COUNT_REPAIR_BUDGET]++;
		return;
	}
	for (struct flow *flow = node->flows; flow; flow = flow->hh.next)
		flow->repair->relist_since = TIME_NEVER;
	while (value.left) {
		struct flow_key key;
		bool sound = flow_key_read(&value, addr_family(&from->addr), &key);
		usec_t since = node->now - read_u8(&value) * AGE_UNIT;
		struct flow *flow;

		if (!sound || value.failed) {
			node->counters[COUNT_REPAIR_MALFORMED]++;
			return;
		}
		flow = repair_find_flow(repair, &key, &new_flows);
		if (flow && flow->repair->offers) {
			flow->repair->relist_since = since;
			fetch_for(flow, from, since);
		}
	}
	first = kept_since(repair, node->now - UINT8_MAX * AGE_UNIT);
	for (uint32_t serial = first; serial != repair->newest + 1; serial++) {
		struct kept *kept = kept_at(repair, serial);

		if (kept && kept->flow && kept->packet.born >= kept->flow->repair->relist_since) {
			kept->listings = 0;
			lists = true;
		}
	}
	if (lists) {
		summary_earn(repair);
		timer_start_by(&repair->tick, node->now);
	}
}
