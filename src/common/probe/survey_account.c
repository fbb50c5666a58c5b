/* What a node tells a survey: its flows, neighbors and drops, as counted during the window. */
#include <string.h>

#include "common/config/policy.h"
#include "common/link/link.h"
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/probe/private.h"
#include "common/repair/repair.h"

#define FLOWS_MAX 64

static const struct flow *first_flow(const struct node *node, const struct addr *addr)
{
	const struct group *group = group_find(node, addr);

	return group ? group->flows : NULL;
}

static json_object *count_flow(const struct flow *flow)
{
	json_object *counts = json_object_new_object();

	show_number(counts, "packets", (int64_t)shared_count_read(&flow->stats->packets));
	show_number(counts, "bytes", (int64_t)shared_count_read(&flow->stats->bytes));
	show_number(counts, "frames", (int64_t)shared_count_read(&flow->stats->frames));
	show_number(counts, "over_rate", shared_load(&flow->stats->over_rate));
	show_number(counts, "repaired", (int64_t)repair_count(flow));
	return counts;
}

/* The sample holds the node's counters by their names, and each flow's counts by its source. */
json_object *survey_sample(struct node *node, const struct addr *group)
{
	json_object *sample = show_find(node, "counters")->build(node);
	size_t count = 0;

	for (const struct flow *flow = first_flow(node, group); flow && count++ < FLOWS_MAX;
	     flow = flow->next)
		json_object_object_add(sample, addr_text(&flow->key.source).text, count_flow(flow));
	return sample;
}

static int64_t number_at(json_object *object, const char *key)
{
	return json_object_get_int64(json_object_object_get(object, key));
}

static void show_upstream(const struct flow *flow, json_object *row)
{
	const struct neighbor *from = flow_usual_neighbor(flow);
	struct link_quality quality;
	uint32_t share;

	if (!from)
		return;
	quality = link_quality(flow->group->node, &from->hop);
	share = flow->meter.unicast_copies * 2 > flow->meter.packets ? quality.unicast_in
								     : quality.in;
	show_addr(row, "from", &from->hop.addr);
	if (quality.measured)
		show_number(row, "link_loss_percent", (SHARE_ALL - share + 5) / 10);
}

/* The longest time for which one of the flow's group-addressed frames holds a radio. */
static usec_t group_airtime(const struct flow *flow, size_t length)
{
	const struct node *node = flow->group->node;
	uint32_t ifaces = flow->entry.broadcast;
	usec_t longest = 0;

	if (!flow->group->rule->strategy->repaired)
		ifaces = iface_set(node, ROLE_MESH);
	for (uint32_t i = 0; i < flow->entry.hop_count; i++)
		if (flow->entry.hops[i].flags & HOP_BROADCAST)
			ifaces |= IFACE_BIT(flow->entry.hops[i].iface);
	FOR_EACH_IFACE(slot, ifaces)
		if (link_knows_group_rate(node, slot))
			longest = MAX(longest, link_group_airtime(node, slot, length));
	return longest;
}

static json_object *show_flow(const struct flow *flow, json_object *before, usec_t window)
{
	const struct node *node = flow->group->node;
	json_object *row = count_flow(flow);
	struct json_object_iter each;
	int64_t packets;

	json_object_object_foreachC(row, each)
		json_object_int_inc(each.val, -number_at(before, each.key));
	packets = number_at(row, "packets");
	show_addr(row, "source", &flow->key.source);
	show_number(row, "local", flow->local);
	show_number(row, "idle_ms", (node->now - flow_heard_at(flow)) / MSEC(1));
	show_number(row, "ttl", MAX(flow->stats->last_ttl, flow->local ? flow->entry.min_ttl : 0));
	show_upstream(flow, row);
	if (packets > 0)
		show_number(
			row, "airtime_percent",
			MIN(packets, number_at(row, "frames")) * 100 *
				group_airtime(flow, (size_t)(number_at(row, "bytes") / packets)) /
				window);
	return row;
}

static int busier_first(const void *a, const void *b)
{
	int64_t first = number_at(*(json_object *const *)a, "packets");
	int64_t second = number_at(*(json_object *const *)b, "packets");

	return (first < second) - (first > second);
}

static void show_neighbors(struct node *node, enum family family, json_object *rows)
{
	for (const struct neighbor *each = node->neighbors; each; each = each->hh.next) {
		struct link_quality quality = link_quality(node, &each->hop);
		json_object *row;

		if (addr_family(&each->hop.addr) != family)
			continue;
		row = show_row(rows);
		show_addr(row, "address", &each->hop.addr);
		show_number(row, "idle_s",
			    (node->now - neighbor_heard_at(node, &each->hop)) / SEC(1));
		show_number(row, "old", each->is_old);
		if (!quality.measured)
			continue;
		show_number(row, "in", (quality.in + 5) / 10);
		show_number(row, "out", (quality.out + 5) / 10);
		show_number(row, "cost", quality.cost);
	}
}

static void show_drops(struct node *node, json_object *sample, json_object *rows)
{
	json_object *counters = show_find(node, "counters")->build(node);
	struct json_object_iter each;

	json_object_object_foreachC(counters, each) {
		int64_t rise = json_object_get_int64(each.val) - number_at(sample, each.key);
		json_object *row;

		if (rise <= 0 || !strcmp(each.key, "drop_duplicate") ||
		    (strncmp(each.key, "drop_", 5) != 0 && strncmp(each.key, "limit_", 6) != 0))
			continue;
		row = show_row(rows);
		show_text(row, "name", each.key);
		show_number(row, "count", rise);
	}
	json_object_put(counters);
}

void survey_account(struct node *node, const struct addr *group, json_object *sample, usec_t since,
		    json_object *account)
{
	const struct rule *rule =
		addr_is_multicast(group) ? policy_lookup(node->config, group) : NULL;
	json_object *flows = show_list(account, "flows");
	usec_t window = MAX(node->now - since, 1);
	size_t count = 0;

	show_number(account, "window_ms", window / MSEC(1));
	show_number(account, "rate_limit_kbps", rule ? rule->rate_limit_kbps : 0);
	for (const struct flow *flow = first_flow(node, group); flow && count++ < FLOWS_MAX;
	     flow = flow->next) {
		json_object *before =
			json_object_object_get(sample, addr_text(&flow->key.source).text);

		if (before || flow->created_at >= since)
			json_object_array_add(flows, show_flow(flow, before, window));
	}
	json_object_array_sort(flows, busier_first);
	show_neighbors(node, addr_family(group), show_list(account, "neighbors"));
	show_drops(node, sample, show_list(account, "drops"));
}
