#include "common/forward/flow.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/forward/private.h"
#include "common/node/events.h"
#include "common/node/group.h"
#include "common/node/log.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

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
	node_flow_routed(flow, &route, &before);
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
	stream_watch(flow);
	node_flow_began(flow);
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

	node_flow_ends(flow);
	group->rate -= flow_rate(flow);
	DL_DELETE(group->flows, flow);
	HASH_REMOVE(node->flows, flow);
	mark_clean(flow);
	hold_expire(flow, TIME_NEVER);
	if (flow->installed && node->host.set_flow)
		node->host.set_flow(node->host.context, &flow->key, NULL);
	node->free_stats[node->free_stats_count++] = (uint32_t)(flow->stats - node->tables->stats);
	free(flow);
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

void flows_expire(struct node *node)
{
	struct flow *flow, *next;

	HASH_ITER(hh, node->flows, flow, next) {
		flow_read_meter(flow, node->now);
		hold_expire(flow, node->now - MSEC(node->config->hold_timeout_ms));
		if (node->now - flow_heard_at(flow) >= MSEC(node->config->flow_timeout_ms))
			flow_free(flow);
	}
}
