#include "common/forward/flow.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/forward/private.h"
#include "common/node/group.h"
#include "common/node/log.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/repair/private.h"

void flow_key_write(struct writer *out, const struct flow_key *key)
{
	write_addr(out, addr_family(&key->group), &key->group);
	write_addr(out, addr_family(&key->group), &key->source);
}

bool flow_key_read(struct reader *in, enum family family, struct flow_key *key)
{
	key->group = read_addr(in, family);
	key->source = read_addr(in, family);
	return !in->failed && addr_family(&key->group) == family &&
	       addr_family(&key->source) == family && addr_is_unicast(&key->source);
}

struct flow *flow_find(const struct node *node, const struct flow_key *key)
{
	struct flow *flow;

	HASH_FIND(hh, node->flows, key, sizeof(*key), flow);
	return flow;
}

void flow_refresh(struct flow *flow)
{
	if (flow->dirty)
		return;
	flow->dirty = true;
	DL_APPEND2(flow->group->node->dirty_flows, flow, dirty_prev, dirty_next);
}

void flows_refresh_group(struct group *group)
{
	for (struct flow *flow = group->flows; flow; flow = flow->next)
		flow_refresh(flow);
}

void flows_refresh_all(struct node *node)
{
	for (struct flow *flow = node->flows; flow; flow = flow->hh.next)
		flow_refresh(flow);
}

static void mark_clean(struct flow *flow)
{
	if (flow->dirty)
		// NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a dirty flow is on the list
		DL_DELETE2(flow->group->node->dirty_flows, flow, dirty_prev, dirty_next);
	flow->dirty = false;
}

static void flow_commit(struct flow *flow)
{
	struct node *node = flow->group->node;
	struct flow_entry before = flow->entry;
	struct route route = {0};

	mark_clean(flow);
	flow->group->proto->strategy->route(flow, &route);
	flow->kind = route.kind;
	route_compile(flow, &route, &flow->entry);
	repair_follow_route(flow, &route, &before);
	if (memcmp(&before, &flow->entry, sizeof(before)) != 0)
		flow->installed = false;
	/* The waiting packets go first, or the kernel's would overtake them. */
	if (flow->kind != ROUTE_WAIT)
		hold_release(flow);
	if (!flow->installed && node->host.set_flow)
		node->host.set_flow(node->host.context, &flow->key, &flow->entry);
	flow->installed = true;
}

void flows_commit(struct node *node)
{
	while (node->dirty_flows)
		flow_commit(node->dirty_flows);
}

static struct flow *flow_new(struct node *node, const struct flow_key *key)
{
	struct group *group = group_obtain(node, &key->group);
	struct flow *flow;

	if (!group)
		return NULL;
	if ((!node->free_stats_count && node->stats_begun == node->stats_count) ||
	    HASH_COUNT(node->flows) >= node->config->limits.flows) {
		node->counters[COUNT_FLOW_LIMIT]++;
		log_remote(node, "limits.flows is reached; ignoring %s to %s",
			   addr_text(&key->source).text, addr_text(&key->group).text);
		return NULL;
	}
	flow = mem_zalloc(sizeof(*flow));
	flow->key = *key;
	flow->group = group;
	flow->created_at = node->now;
	flow->stats =
		&node->tables
			 ->stats[node->free_stats_count ? node->free_stats[--node->free_stats_count]
							: node->stats_begun++];
	*flow->stats = (struct flow_stats){0};
	HASH_ADD(hh, node->flows, key, sizeof(flow->key), flow);
	DL_APPEND(group->flows, flow);
	node_need_sweep(node);
	return flow;
}

struct flow *flow_obtain(struct node *node, const struct flow_key *key, bool local)
{
	struct flow *flow = flow_find(node, key);

	if (!flow || flow->local != local) {
		flow = flow ? flow : flow_new(node, key);
		if (!flow)
			return NULL;
		flow->local = local;
		flow_refresh(flow);
		if (flow->group->proto->strategy->flow_added)
			flow->group->proto->strategy->flow_added(flow);
	}
	if (flow->dirty)
		flow_commit(flow);
	return flow;
}

usec_t flow_heard_at(const struct flow *flow)
{
	return MAX(flow->created_at, MAX(flow->asked_at, shared_time_read(&flow->stats->heard_at)));
}

void flow_free(struct flow *flow)
{
	struct group *group = flow->group;
	struct node *node = group->node;

	repair_forget_flow(flow);
	group->rate -= flow_rate(flow);
	DL_DELETE(group->flows, flow);
	HASH_REMOVE(node->flows, flow);
	if (group->proto->strategy->flow_removed)
		group->proto->strategy->flow_removed(flow);
	mark_clean(flow);
	hold_expire(flow, TIME_NEVER);
	if (flow->installed && node->host.set_flow)
		node->host.set_flow(node->host.context, &flow->key, NULL);
	node->free_stats[node->free_stats_count++] = (uint32_t)(flow->stats - node->tables->stats);
	free(flow);
}

/* Scaled up, so that a slow flow's sums do not round to nothing. */
#define METER_SCALE 256
/* Each second, the sums keep this many eighths. */
#define METER_EIGHTHS_KEPT 5
#define CROWD_COPIES 3

static void fade_and_add(uint64_t *sum, uint64_t amount)
{
	*sum = *sum * METER_EIGHTHS_KEPT / 8 + amount * METER_SCALE;
}

static void read_meter(struct flow *flow, usec_t now)
{
	struct flow_meter *meter = &flow->meter;
	struct flow_meter before = *meter;

	meter->all_packets = shared_count_read(&flow->stats->packets);
	meter->all_bytes = shared_count_read(&flow->stats->bytes);
	meter->all_group_copies = shared_load(&flow->stats->group_copies);
	meter->all_unicast_copies = shared_load(&flow->stats->unicast_copies);
	meter->all_frames = shared_count_read(&flow->stats->frames);
	meter->read_at = now;
	fade_and_add(&meter->frames, meter->all_frames - before.all_frames);
	fade_and_add(&meter->packets, meter->all_packets - before.all_packets);
	fade_and_add(&meter->bytes, meter->all_bytes - before.all_bytes);
	fade_and_add(&meter->group_copies, meter->all_group_copies - before.all_group_copies);
	fade_and_add(&meter->unicast_copies, meter->all_unicast_copies - before.all_unicast_copies);
	fade_and_add(&meter->time, (uint64_t)(now - MAX(before.read_at, flow->created_at)));
}

uint32_t flow_rate(const struct flow *flow)
{
	return flow->meter.time ? (uint32_t)(flow->meter.packets * SEC(1) / flow->meter.time) : 0;
}

const struct neighbor *flow_usual_neighbor(const struct flow *flow)
{
	if (flow->local || !shared_count_read(&flow->stats->packets))
		return NULL;
	for (const struct neighbor *each = flow->group->node->neighbors; each; each = each->hh.next)
		if (mac_tag(&each->mac) == flow->stats->from_tag &&
		    addr_family(&each->hop.addr) == addr_family(&flow->key.group))
			return each;
	return NULL;
}

bool flow_is_crowded(const struct flow *flow)
{
	return flow->meter.group_copies > flow->meter.packets * CROWD_COPIES;
}

void flows_expire(struct node *node)
{
	struct flow *flow, *next;

	HASH_ITER(hh, node->flows, flow, next) {
		flow->group->rate -= flow_rate(flow);
		read_meter(flow, node->now);
		flow->group->rate += flow_rate(flow);
		if (flow->repair.too_fast_until && node->now >= flow->repair.too_fast_until) {
			flow->repair.too_fast_until = 0;
			flow_refresh(flow);
		}
		hold_expire(flow, node->now - MSEC(node->config->hold_timeout_ms));
		if (node->now - flow_heard_at(flow) >= MSEC(node->config->flow_timeout_ms))
			flow_free(flow);
	}
}
